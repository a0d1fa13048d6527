"""The manual is true: its code prints what it shows, its links work, and its API is complete.

A page's ``python`` blocks run as one script, and a ``text`` block right after one is its output.
That must hold for any seed and platform, so show rounded results that converge to a known answer.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import eda_adapters

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
END = "-- end of snippet --"


def snippets(page):
    """Each block's code, and the output that is shown for it or None."""
    pattern = r"^```python\n(.*?)^```(?:\n+```text\n(.*?)^```)?"
    blocks = re.finditer(pattern, page.read_text(encoding="utf-8"), re.S | re.M)
    return [block.groups() for block in blocks]


def run(script, directory):
    environment = os.environ | {"MPLBACKEND": "Agg", "OMP_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, script], cwd=directory, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_an_example_runs_and_reports(example, tmp_path):
    assert run(example, tmp_path).strip()


@pytest.mark.parametrize("page", list(filter(snippets, PAGES)), ids=lambda path: path.name)
def test_the_snippets_of_a_page_print_what_it_shows(page, tmp_path):
    script = tmp_path / "snippets.py"
    codes, shown = zip(*snippets(page), strict=True)
    script.write_text("".join(f"{code}print({END!r})\n" for code in codes), encoding="utf-8")
    *printed, _ = run(script, tmp_path).split(f"{END}\n")
    for code, output, expected in zip(codes, printed, shown, strict=True):
        assert expected is None or output == expected, code


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.S)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_reference_has_every_public_name():
    reference = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    members = [name for name in vars(eda_adapters.Optimizer) if not name.startswith("_")]
    names = [*eda_adapters.__all__, *eda_adapters._HOST_OF, *eda_adapters.plot.__all__, *members]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", reference)] == []

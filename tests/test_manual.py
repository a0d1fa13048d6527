"""The examples and the manual's snippets run, its links lead somewhere, and its API is complete."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import eda_adapters

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def snippets(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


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
def test_the_snippets_of_a_page_run(page, tmp_path):
    script = tmp_path / "snippets.py"
    script.write_text("\n".join([*snippets(page), "print('finished')"]), encoding="utf-8")
    assert run(script, tmp_path).endswith("finished\n")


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

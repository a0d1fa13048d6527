"""Markdown tables and PNG plots."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from numpy.typing import ArrayLike

from eda_adapters.benchmarks.solvers._solvers import CLASS_NAMES

#: For each solver, the x and y of its line.
Curves = Mapping[str, tuple[ArrayLike, ArrayLike]]

_COLOURS = ["black", "tab:red", "tab:blue", "tab:green", "tab:orange", "tab:purple"]
_OTHER_COLOURS = ["tab:gray", "tab:brown", "tab:cyan", "tab:pink", "tab:olive", "navy", "gold"]


def table(title: str, header: Sequence[str], rows: Iterable[Sequence], note: str = "") -> str:
    """Return a section with one table. Floats get three digits, and None is a dash."""
    cells = [list(header), *([_text(cell) for cell in row] for row in rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    lines = ["| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells]
    return "\n\n".join(filter(None, [f"## {title}", note, "\n".join(lines)]))


def _text(cell: object) -> str:
    if cell is None:
        return "-"
    return f"{cell:.3g}" if isinstance(cell, float) else str(cell)


def ratio(numerator: float | None, denominator: float | None) -> float | None:
    """Divide, or return None if a figure is missing."""
    return numerator / denominator if numerator is not None and denominator else None


def plot(
    path: Path,
    panels: Mapping[str, Curves],
    xlabel: str,
    ylabel: str,
    *,
    xscale: str = "linear",
    yscale: str = "linear",
) -> str:
    """Draw one panel of curves per title, and return the Markdown that shows the picture."""
    from matplotlib.figure import Figure

    panels = {title: curves for title, curves in panels.items() if curves}
    if not panels:
        return ""
    styles = _styles(dict.fromkeys(name for curves in panels.values() for name in curves))
    columns = min(3, len(panels))
    rows = math.ceil(len(panels) / columns)
    figure = Figure((4.2 * columns + 2.4, 3.2 * rows + 1.2), layout="constrained")
    lines = {}
    for index, (title, curves) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(rows, columns, index)
        for name, (x, y) in curves.items():
            (lines[name],) = axes.plot(x, y, **styles[name])
        axes.set(title=title, xlabel=xlabel, ylabel=ylabel, xscale=xscale, yscale=yscale)
        axes.grid(alpha=0.25)
        if yscale == "log" and axes.get_ylim()[1] < 10 * axes.get_ylim()[0]:
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter("{x:g}")
    figure.legend([lines[name] for name in styles], styles, loc="outside right upper", fontsize=9)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)
    return f"![{ylabel} against {xlabel}]({path.name})"


def _styles(names: Iterable[str]) -> dict[str, dict]:
    """Draw our algorithms solid, without screening dotted, and everything else dashed."""
    ours = dict(zip(CLASS_NAMES, _COLOURS, strict=True))
    styles: dict[str, dict] = {}
    others = 0
    for name in names:
        base = name.removesuffix("-no-surrogate")
        if base in ours:
            styles[name] = {"color": ours[base], "linestyle": "-" if base == name else ":"}
        else:
            lap, index = divmod(others, len(_OTHER_COLOURS))
            styles[name] = {"color": _OTHER_COLOURS[index], "linestyle": "-." if lap else "--"}
            others += 1
    return styles

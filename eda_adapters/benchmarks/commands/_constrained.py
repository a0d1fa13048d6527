"""COCO's bbob-constrained, beside SLSQP, COBYLA, COBYQA, SciPy's DE and pycma.

A point's error is its excess over the minimum, if any, plus the sum of its violations. The score
is the percent of 41 targets, from 1e2 to 1e-6, reached within the budget. Solvers get the bounds,
and not the suite's feasible start. Those named "optuna-..." run as a study with set_constraint.
"""

from argparse import ArgumentParser, Namespace
from functools import partial

import numpy as np

from eda_adapters.benchmarks import _options, _report
from eda_adapters.benchmarks._runner import Job, Result, Store
from eda_adapters.benchmarks.commands._bbob import Cell, Runs, find_runs, parse_cell
from eda_adapters.benchmarks.problems._constrained import TARGETS, bbob_constrained, solve
from eda_adapters.benchmarks.solvers._constrained import PEERS, SOLVERS

CELLS = [Cell(5, 500), Cell(5, 5_000), Cell(10, 1_000), Cell(10, 10_000)]
FUNCTIONS = range(1, 55)
#: Each objective comes with six numbers of constraints.
GROUPS = [
    "sphere",
    "ellipsoid",
    "slope",
    "rotated ellipsoid",
    "discus",
    "bent cigar",
    "powers",
    "Rastrigin",
    "rotated Rastrigin",
]


def add_arguments(parser: ArgumentParser) -> None:
    _options.add_solvers(parser, SOLVERS, "auto and the five peers; cobyqa takes hours")
    add = parser.add_argument
    add("--cells", nargs="+", type=parse_cell, metavar="D/BUDGET", help="such as 5/500 10/1e4")
    add("--instances", type=int, choices=range(1, 16), metavar="N", help="1 to N (default: 3)")
    add("--functions", nargs="+", type=int, choices=FUNCTIONS, metavar="N", help="of 1 to 54")


def _cells(args: Namespace) -> list[Cell]:
    return list(dict.fromkeys(args.cells or ([Cell(5, 100)] if args.quick else CELLS)))


def _problems(args: Namespace) -> list[tuple[int, int]]:
    functions = sorted(set(args.functions or ([1, 15, 44] if args.quick else FUNCTIONS)))
    instances = range(1, (args.instances or (1 if args.quick else 3)) + 1)
    return [(function, instance) for instance in instances for function in functions]


def _run(name: str, dimension: int, budget: int, function: int, instance: int) -> Result:
    problem = bbob_constrained(function, instance, dimension)
    return solve(SOLVERS[name], problem, budget, seed=100 * function + instance)


def jobs(args: Namespace, store: Store) -> list[Job]:
    planned = []
    for name in _options.choose("--solvers", args.solvers, SOLVERS, ["auto", *PEERS]):
        cells = _cells(args)
        if name in PEERS:  # they do not look at the budget, so the longest run serves for all
            cells = list({cell.dimension: cell for cell in sorted(cells)}.values())
        keys = [(*cell, *pair) for cell in cells for pair in _problems(args)]
        planned += [Job("constrained", name, key, partial(_run, name, *key)) for key in keys]
    return planned


def _score(runs: Runs, budget: int) -> float:
    reached = [sum(hit <= budget for hit in hits) for hits in runs.values()]
    return float(100 * np.mean(reached) / len(TARGETS))


def _finished(found: Runs, wanted: list[tuple[int, int]]) -> Runs:
    """An instance counts once all its functions have run."""
    unfinished = {pair[1] for pair in wanted if pair not in found}
    return {pair: found[pair] for pair in wanted if pair[1] not in unfinished}


def _entry(runs: Runs, budget: int, wanted: int) -> str | None:
    if not runs:
        return None
    instances = f" ({len({instance for _, instance in runs})})" if len(runs) < wanted else ""
    return f"{_score(runs, budget):.1f}{instances}"


def _by_group(runs: Runs, budget: int) -> list[int | None]:
    groups = [{p: runs[p] for p in runs if (p[0] - 1) // 6 == g} for g in range(len(GROUPS))]
    return [round(_score(group, budget)) if group else None for group in groups]


def report(args: Namespace, store: Store) -> list[str]:
    cells, wanted = _cells(args), _problems(args)
    runs = {
        name: {cell: _finished(find_runs(results, cell, name in PEERS), wanted) for cell in cells}
        for name, results in store.read_all("constrained", SOLVERS).items()
    }
    summary = _report.table(
        "Percent of targets reached",
        ["Solver", *map(str, cells)],
        (
            [name, *(_entry(found[cell], cell.budget, len(wanted)) for cell in cells)]
            for name, found in runs.items()
            if any(found.values())
        ),
        "In brackets: the number of instances, where not all have run.",
    )
    return [summary] + [
        _report.table(
            f"By objective: {cell}",
            ["Solver", *GROUPS],
            ([name, *_by_group(r[cell], cell.budget)] for name, r in runs.items() if r[cell]),
        )
        for cell in cells
    ]

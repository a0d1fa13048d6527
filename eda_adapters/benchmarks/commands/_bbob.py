"""BBOB's 24 functions, through minimize, beside pycma, SciPy, L-SHADE and random search.

The score is the percent of 51 targets, from 1e2 to 1e-8 above the minimum, reached within the
budget. Every solver is cut off at the budget, or at the last target. Peers restart from random
points until then; pycma's two run without bounds, as their author runs them on this suite.
"""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Collection, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from eda_adapters.benchmarks import _options, _report
from eda_adapters.benchmarks._runner import Job, Key, Result, Store
from eda_adapters.benchmarks.problems import _suites
from eda_adapters.benchmarks.problems._objective import TARGETS, Solver, score, solve
from eda_adapters.benchmarks.solvers._solvers import ANYTIME, SOLVERS


class Cell(NamedTuple):
    """A column of the table."""

    dimension: int
    budget: int

    def __str__(self) -> str:
        return f"{self.dimension}-D, {self.budget:,}"


FUNCTIONS = range(1, 25)
CELLS = [
    Cell(5, 200),
    Cell(10, 1_000),
    Cell(10, 10_000),
    Cell(10, 100_000),
    Cell(20, 2_000),
    Cell(20, 20_000),
]

#: For each (function, instance), the evaluations at which a run hit the targets.
Runs = dict[tuple[int, int], list[int]]


def parse_cell(text: str) -> Cell:
    dimension, slash, budget = text.partition("/")
    if not slash or _options.positive(dimension) < 2:
        raise ArgumentTypeError(f"{text!r} is not DIMENSION/BUDGET in 2-D or more, such as 10/1e3")
    return Cell(_options.positive(dimension), _options.positive(budget))


def add_problem_arguments(parser: ArgumentParser, default_cells: str) -> None:
    parser.add_argument(
        "--cells",
        nargs="+",
        type=parse_cell,
        metavar="D/BUDGET",
        help=f"dimensions and budgets, such as 5/200 10/1e4 (default: {default_cells})",
    )
    parser.add_argument(
        "--instances",
        type=int,
        choices=range(1, 16),
        metavar="N",
        help="use instances 1 to N, at most 15 (default: 3, or 1 with --quick)",
    )
    parser.add_argument(
        "--functions",
        nargs="+",
        type=int,
        choices=FUNCTIONS,
        metavar="N",
        help="function numbers (default: 1 to 24, or one of each group with --quick)",
    )


def add_arguments(parser: ArgumentParser) -> None:
    _options.add_solvers(parser, SOLVERS)
    add_problem_arguments(
        parser,
        " ".join(f"{cell.dimension}/{cell.budget}" for cell in CELLS) + ", or 5/200 with --quick."
        " lq-cma-es is slow: above 2,000 evaluations it gets one instance unless --instances is"
        " given, and above 20,000 it is left out",
    )


def problems(args: Namespace) -> list[tuple[int, int]]:
    """Return the chosen (function, instance) pairs."""
    functions = sorted(set(args.functions or ([1, 8, 10, 15, 21] if args.quick else FUNCTIONS)))
    instances = range(1, (args.instances or (1 if args.quick else 3)) + 1)
    return [(function, instance) for instance in instances for function in functions]


def make_job(
    benchmark: str, name: str, solver: Solver, cell: Cell, function: int, instance: int
) -> Job:
    key = (*cell, function, instance)
    return Job(benchmark, name, key, partial(_run, solver, *key))


def _run(solver: Solver, dimension: int, budget: int, function: int, instance: int) -> Result:
    problem = _suites.bbob(function, instance, dimension)
    return solve(solver, problem, budget, seed=100 * function + instance)


def _cells(args: Namespace) -> list[Cell]:
    return list(dict.fromkeys(args.cells or (CELLS[:1] if args.quick else CELLS)))


def _affordable(name: str, cell: Cell, instance: int, args: Namespace) -> bool:
    if name != "lq-cma-es" or cell.budget <= 2_000:
        return True
    return cell.budget <= 20_000 and (instance == 1 or args.instances is not None)


def jobs(args: Namespace, store: Store) -> list[Job]:
    planned = []
    for name in _options.choose("--solvers", args.solvers, SOLVERS):
        stored = {} if args.fresh else store.read("bbob", name)
        served = {cell: find_runs(stored, cell, name in ANYTIME) for cell in _cells(args)}
        for function, instance in problems(args):
            cells = [
                cell
                for cell in served
                if (function, instance) not in served[cell]
                and _affordable(name, cell, instance, args)
            ]
            if name in ANYTIME:  # Keep the longest run in each dimension.
                cells = list({cell.dimension: cell for cell in sorted(cells)}.values())
            planned += [make_job("bbob", name, SOLVERS[name], c, function, instance) for c in cells]
    return sorted(planned, key=lambda job: job.key[1])


def find_runs(results: Mapping[Key, Result], cell: Cell, anytime: bool) -> Runs:
    """Return the runs that serve ``cell``. If ``anytime``, longer runs do too; the newest wins."""
    return {
        (function, instance): result["hits"]
        for (dimension, budget, function, instance), result in results.items()
        if dimension == cell.dimension
        and (budget == cell.budget or (anytime and budget > cell.budget))
    }


def mean_score(runs: Runs, budget: int) -> float:
    return float(np.mean([score(hits, budget) for hits in runs.values()]))


def gather(
    args: Namespace,
    results: Mapping[str, Mapping[Key, Result]],
    cells: list[Cell],
    anytime: Collection[str] = (),
) -> dict[Cell, dict[str, Runs]]:
    """Sort runs by cell and solver. An instance counts once all its functions have finished."""
    wanted = problems(args)
    gathered: dict[Cell, dict[str, Runs]] = {cell: {} for cell in cells}
    for cell in cells:
        for name in results:
            found = find_runs(results[name], cell, name in anytime)
            unfinished = {pair[1] for pair in wanted if pair not in found}
            if runs := {pair: found[pair] for pair in wanted if pair[1] not in unfinished}:
                gathered[cell][name] = runs
    return gathered


def score_sections(args: Namespace, gathered: dict[Cell, dict[str, Runs]]) -> list[str]:
    """Return the table of scores, its plot, and a table by function for each cell."""
    wanted = problems(args)
    functions = sorted({function for function, _ in wanted})

    def entry(cell: Cell, name: str) -> str | None:
        if not (runs := gathered[cell].get(name)):
            return None
        count = f" ({len(runs) // len(functions)})" if len(runs) < len(wanted) else ""
        return f"{mean_score(runs, cell.budget):.1f}{count}"

    names = dict.fromkeys(name for by_solver in gathered.values() for name in by_solver)
    panels = {
        str(cell): {name: _curve(runs, cell.budget) for name, runs in by_solver.items()}
        for cell, by_solver in gathered.items()
    }
    path = args.report.with_suffix(".png")
    return [
        _report.table(
            "Percent of targets reached",
            ["Solver", *map(str, gathered)],
            ([name, *(entry(cell, name) for cell in gathered)] for name in names),
            f"Mean over {len(functions)} functions and {len(wanted) // len(functions)} instance(s),"
            " or over the number of instances in brackets.",
        ),
        _report.plot(path, panels, "evaluations", "percent of targets", xscale="log"),
        *(
            _report.table(
                f"By function: {cell}",
                ["Solver", *(f"f{function}" for function in functions)],
                (
                    [name, *(_function_score(runs, f, cell.budget) for f in functions)]
                    for name, runs in by_solver.items()
                ),
            )
            for cell, by_solver in gathered.items()
            if by_solver
        ),
    ]


def _function_score(runs: Runs, function: int, budget: int) -> int:
    return round(mean_score({pair: runs[pair] for pair in runs if pair[0] == function}, budget))


def _curve(runs: Runs, budget: int) -> tuple[np.ndarray, np.ndarray]:
    evaluations = np.geomspace(max(1, min(budget // 20, 100)), budget, 80)
    hits = np.sort([hit for run in runs.values() for hit in run])
    return evaluations, 100 * np.searchsorted(hits, evaluations, "right") / len(runs) / len(TARGETS)


def report(args: Namespace, store: Store) -> list[str]:
    results = store.read_all("bbob", SOLVERS)
    return score_sections(args, gather(args, results, _cells(args), ANYTIME))

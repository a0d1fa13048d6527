"""BBOB with noise, judged by the true error of the one point that a solver recommends.

The noise is a standard normal number z added to each value, or a factor exp(z / 2) on its error,
or none. The score is the percent of 26 targets, from 1e2 to 1e-3, that the point reaches. A solver
whose name ends in -noisy has noisy=True; without that, it recommends the lowest value it saw.
"""

from argparse import ArgumentParser, Namespace
from functools import partial

import numpy as np

from eda_adapters.benchmarks import _options, _report
from eda_adapters.benchmarks._runner import Job, Result, Store
from eda_adapters.benchmarks.commands._bbob import Cell, add_problem_arguments, problems
from eda_adapters.benchmarks.problems import _suites
from eda_adapters.benchmarks.problems._noisy import NOISES, NoisyObjective, score
from eda_adapters.benchmarks.solvers._noisy import SOLVERS

CELLS = [Cell(5, 200), Cell(5, 2_000), Cell(5, 20_000)]
_DEFAULT = ["auto-noisy", "auto", "cma-es", "lra-cma-es"]


def add_arguments(parser: ArgumentParser) -> None:
    _options.add_solvers(parser, SOLVERS, " ".join(_DEFAULT))
    add_problem_arguments(parser, "5/200 5/2000 5/20000, or 5/200 with --quick")
    parser.add_argument(
        "--noises",
        nargs="+",
        choices=list(NOISES),
        help="the kinds of noise (default: all, or additive with --quick)",
    )


def _columns(args: Namespace) -> list[tuple[str, Cell]]:
    noises = args.noises or (["additive"] if args.quick else NOISES)
    cells = args.cells or (CELLS[:1] if args.quick else CELLS)
    return list(dict.fromkeys((noise, cell) for noise in noises for cell in cells))


def _run(
    name: str, noise: str, dimension: int, budget: int, function: int, instance: int
) -> Result:
    seed = 100 * function + instance
    objective = NoisyObjective(_suites.bbob(function, instance, dimension), noise, budget, seed)
    return {"error": float(objective.errors(SOLVERS[name](objective, seed)[None])[0])}


def jobs(args: Namespace, store: Store) -> list[Job]:
    keys = [(noise, *cell, *pair) for noise, cell in _columns(args) for pair in problems(args)]
    return [
        Job("noise", name, key, partial(_run, name, *key))
        for name in _options.choose("--solvers", args.solvers, SOLVERS, _DEFAULT)
        for key in keys
    ]


def report(args: Namespace, store: Store) -> list[str]:
    wanted, columns = problems(args), _columns(args)
    functions = sorted({function for function, _ in wanted})
    instances = sorted({instance for _, instance in wanted})
    overall, by_function = [], []
    for name, results in store.read_all("noise", SOLVERS).items():
        row: list[str | None] = [name]
        for noise, cell in columns:
            runs = [[results.get((noise, *cell, f, i)) for f in functions] for i in instances]
            scores = [[score(r["error"]) for r in each if r] for each in runs if all(each)]
            count = f" ({len(scores)})" if len(scores) < len(instances) else ""
            row.append(f"{np.mean(scores):.1f}{count}" if scores else None)
            if scores:
                by_function.append([name, f"{noise}, {cell}", *map(round, np.mean(scores, axis=0))])
        overall.append(row)
    return [
        _report.table(
            "Percent of targets reached by the recommended point",
            ["Solver", *(f"{noise}, {cell}" for noise, cell in columns)],
            overall,
            f"Mean over {len(functions)} functions and {len(instances)} instance(s), or over the"
            " number of instances in brackets.",
        ),
        _report.table(
            "By function", ["Solver", "Noise", *(f"f{f}" for f in functions)], by_function
        ),
    ]

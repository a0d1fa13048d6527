"""Take a 1,000-D shifted separable ellipsoid (condition 1e6, box ±5) below 1e-8.

Each run has a process of its own, and the peak memory is that whole process's. Needs Unix.
"""

import sys
import time
from argparse import ArgumentParser, Namespace
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

from threadpoolctl import threadpool_limits

from eda_adapters.benchmarks import _options, _report
from eda_adapters.benchmarks._runner import Job, Result, Store
from eda_adapters.benchmarks.problems import _functions
from eda_adapters.benchmarks.problems._objective import SOLVED, Problem, cube, shifted, solve
from eda_adapters.benchmarks.solvers._solvers import SOLVERS


def add_arguments(parser: ArgumentParser) -> None:
    _options.add_solvers(parser, SOLVERS, "auto")
    _options.add_seeds(parser, 1)
    _options.add_budget(parser, 10_000_000, quick=100_000)
    parser.add_argument(
        "--dimension", type=_options.positive, metavar="D", help="default: 1000, or 50 with --quick"
    )


def _keys(args: Namespace) -> list[tuple[int, int, int]]:
    dimension = args.dimension or (50 if args.quick else 1_000)
    return [(dimension, _options.budget(args), seed) for seed in _options.seeds(args)]


def jobs(args: Namespace, store: Store) -> list[Job]:
    return [
        Job("large", name, key, partial(_run_in_new_process, name, *key))
        for name in _options.choose("--solvers", args.solvers, SOLVERS, ["auto"])
        for key in _keys(args)
    ]


def _run_in_new_process(name: str, dimension: int, budget: int, seed: int) -> Result:
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        return executor.submit(_run, name, dimension, budget, seed).result()


def _run(name: str, dimension: int, budget: int, seed: int) -> Result:
    import resource

    problem = shifted(Problem(_functions.elliptic, cube(-5, 5, dimension)), seed)
    with threadpool_limits(1):
        result = solve(SOLVERS[name], problem, budget, seed)
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    return result | {"peak_bytes": peak, "seconds": time.process_time()}


def report(args: Namespace, store: Store) -> list[str]:
    keys = _keys(args)
    rows = [
        [
            name,
            key[2],
            run["error"],
            "yes" if run["error"] < SOLVED else "NO",
            f"{run['evaluations']:,}",
            round(run["seconds"]),
            round(run["peak_bytes"] / 1e6),
        ]
        for name, results in store.read_all("large", SOLVERS).items()
        for key in keys
        if (run := results.get(key))
    ]
    header = ["Solver", "Seed", "Error", "Below 1e-8", "Evaluations", "CPU seconds", "Peak MB"]
    return [_report.table(f"Shifted separable ellipsoid, {keys[0][0]:,}-D", header, rows)]

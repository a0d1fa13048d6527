"""COCO's bbob-biobj in 10-D: 55 pairs of BBOB functions, beside NSGA-II and SMS-EMOA.

COCO's observer logs how far the hypervolume of all evaluated points is from a reference. The score
is the percent of its 58 targets that a run reaches. Each budget is a run of its own.
"""

import tempfile
from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path

import numpy as np

from eda_adapters._state import Array
from eda_adapters.benchmarks import _options, _report
from eda_adapters.benchmarks._runner import Job, Result, Store
from eda_adapters.benchmarks.problems._fronts import Referee, Tradeoff
from eda_adapters.benchmarks.problems._objective import cube
from eda_adapters.benchmarks.solvers._fronts import SOLVERS, Solver

DIMENSION = 10
TARGETS = np.concatenate([-np.logspace(-4, -5, 6), [0], np.logspace(-5, 0, 51)])
#: The best published scores, read from COCO's plots: TPB's, and then HMO-CMA-ES's.
PUBLISHED = {200: 19.0, 1_000: 25.6, 10_000: 37.2}


def add_arguments(parser: ArgumentParser) -> None:
    _options.add_solvers(parser, SOLVERS, "auto, nsga2 and sms-emoa")
    add = partial(parser.add_argument, nargs="+", type=_options.positive, metavar="N")
    add("--budgets", help="evaluations per run (default: 200 1000 10000, or 100 with --quick)")
    add("--functions", help="of 1 to 55 (default: all, or 1 and 20 with --quick)")
    add("--instances", default=[1], help="of 1 to 15 (default: 1)")


def _keys(args: Namespace) -> dict[int, list[tuple[int, int, int]]]:
    functions = args.functions or ([1, 20] if args.quick else range(1, 56))
    if max(functions) > 55 or max(args.instances) > 15:
        raise _options.UsageError("the suite has functions 1 to 55 and instances 1 to 15")
    return {
        budget: [(budget, f, i) for f in functions for i in args.instances]
        for budget in args.budgets or ([100] if args.quick else PUBLISHED)
    }


def jobs(args: Namespace, store: Store) -> list[Job]:
    return [
        Job("biobj", name, key, partial(run, SOLVERS[name], *key))
        for name in _options.choose(
            "--solvers", args.solvers, SOLVERS, ["auto", "nsga2", "sms-emoa"]
        )
        for keys in _keys(args).values()
        for key in keys
    ]


def run(solver: Solver, budget: int, function: int, instance: int) -> Result:
    """One run's last distance from the reference hypervolume."""
    import cocoex

    cocoex.log_level("error")
    suite = cocoex.Suite("bbob-biobj", f"instances: {instance}", f"dimensions: {DIMENSION}")
    with tempfile.TemporaryDirectory() as folder:
        observer = cocoex.Observer("bbob-biobj", f'outer_folder: "{folder}" log_nondominated: none')
        problem = suite.get_problem_by_function_dimension_instance(
            function, DIMENSION, instance, observer
        )

        def evaluate(points: Array) -> tuple[Array, Array]:
            return np.array([problem(point) for point in points]), np.empty((len(points), 0))

        try:
            referee = Referee(Tradeoff(evaluate, cube(-5, 5, DIMENSION), 2), budget)
            referee.run(solver, 100 * instance + function)
        finally:
            problem.free()
        (log,) = Path(folder).rglob("*_hyp.tdat")
        return {"distance": float(np.loadtxt(log, comments="%", ndmin=2)[-1, 1])}


def score(distance: float) -> float:
    """The percent of the targets that `distance` reaches."""
    return 100 * float(np.mean(distance <= TARGETS))


def report(args: Namespace, store: Store) -> list[str]:
    cells = _keys(args)
    rows: list[list] = [["best published", *map(PUBLISHED.get, cells)]]
    for name, runs in store.read_all("biobj", SOLVERS).items():
        rows.append([name])
        for keys in cells.values():
            whole = all(key in runs for key in keys)
            rows[-1].append(np.mean([score(runs[k]["distance"]) for k in keys]) if whole else None)
    header = ["Solver", *(f"{budget:,}" for budget in cells)]
    note = "The published scores are of all functions and instances, with simulated restarts."
    return [_report.table("Percent of targets, by evaluations", header, rows, note)]

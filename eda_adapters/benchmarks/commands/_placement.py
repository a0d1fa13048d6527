"""Check that the practical defaults do not depend on where the optimum or the box lies.

Five 10-D functions are each run with the optimum at the centre of the box; near a corner, 5% of
the width from the walls; and centred in a box 1,000 widths from the origin. The score is that of
the bbob command.
"""

from argparse import ArgumentParser, Namespace
from functools import partial

import numpy as np

from eda_adapters.benchmarks import _options, _report
from eda_adapters.benchmarks._runner import Job, Result, Store
from eda_adapters.benchmarks.problems import _functions
from eda_adapters.benchmarks.problems._objective import Problem, Solver, cube, moved, score, solve
from eda_adapters.benchmarks.solvers._solvers import CLASS_NAMES, SOLVERS

DIMENSION = 10
#: Functions with their minimum at the origin, and the half-widths of their boxes.
FUNCTIONS = {
    "schwefel-1.2": (_functions.schwefel_1_2, 100),
    "schwefel-2.21": (_functions.schwefel_2_21, 100),
    "rosenbrock": (lambda X: _functions.rosenbrock(X + 1), 5),
    "rastrigin": (_functions.rastrigin, 5),
    "ackley": (_functions.ackley, 32),
}
PLACEMENTS = ["centred", "corner", "far"]


def add_arguments(parser: ArgumentParser) -> None:
    _options.add_solvers(parser, SOLVERS, " ".join(CLASS_NAMES))
    _options.add_seeds(parser, 5)
    _options.add_budget(parser, 10_000, quick=300)


def placed(function_name: str, placement: str, seed: int) -> Problem:
    function, half_width = FUNCTIONS[function_name]
    problem = Problem(function, cube(-half_width, half_width, DIMENSION))
    corner = half_width * np.random.default_rng([1, 0, 0, seed]).choice([-1.0, 1.0], DIMENSION)
    if placement == "corner":
        return moved(problem, 0.9 * corner)
    return moved(problem, 2_000 * corner, with_box=True) if placement == "far" else problem


def _run(solver: Solver, function: str, placement: str, budget: int, seed: int) -> Result:
    return solve(solver, placed(function, placement, seed), budget, seed)


def jobs(args: Namespace, store: Store) -> list[Job]:
    keys = [
        (function, placement, _options.budget(args), seed)
        for seed in _options.seeds(args)
        for function in FUNCTIONS
        for placement in PLACEMENTS
    ]
    return [
        Job("placement", name, key, partial(_run, SOLVERS[name], *key))
        for name in _options.choose("--solvers", args.solvers, SOLVERS, CLASS_NAMES)
        for key in keys
    ]


def report(args: Namespace, store: Store) -> list[str]:
    budget = _options.budget(args)
    overall, by_function = [], []
    for name, results in store.read_all("placement", SOLVERS).items():
        scores = []  # By seed, function and placement, for the seeds that have finished.
        for seed in _options.seeds(args):
            keys = [(f, placement, budget, seed) for f in FUNCTIONS for placement in PLACEMENTS]
            if all(key in results for key in keys):
                scores.append([score(results[key]["hits"], budget) for key in keys])
        if scores:
            means = np.mean(scores, axis=0).reshape(len(FUNCTIONS), len(PLACEMENTS))
            centred, corner, far = means.mean(axis=0)
            ratios = [_report.ratio(corner, centred), _report.ratio(far, centred)]
            overall.append([name, len(scores), centred, corner, far, *ratios])
            by_function.append([name, *(" / ".join(f"{s:.0f}" for s in row) for row in means)])
    return [
        _report.table(
            f"Percent of targets reached at {DIMENSION}-D and {budget:,} evaluations",
            ["Solver", "Seeds", *PLACEMENTS, "corner / centred", "far / centred"],
            overall,
        ),
        _report.table(
            f"By function: {' / '.join(PLACEMENTS)}", ["Solver", *FUNCTIONS], by_function
        ),
    ]

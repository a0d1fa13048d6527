"""Check that a recommendation's value is unbiased, and that its standard error is honest.

A 5-D sphere is minimised through Optimizer under several kinds of noise: with a budget, and without
one, so that the run ends at a moment that the optimizer did not expect.
"""

from argparse import ArgumentParser, Namespace
from functools import partial

import numpy as np

from eda_adapters import Optimizer
from eda_adapters.benchmarks import _options, _report
from eda_adapters.benchmarks._runner import Job, Result, Store
from eda_adapters.benchmarks.solvers._solvers import CLASS_NAMES, practical

DIMENSION = 5
#: Each takes true values, standard normal numbers and uniform ones.
NOISES = {
    "normal": lambda values, normal, uniform: values + normal,
    "proportional": lambda values, normal, uniform: values * np.exp(normal / 2 - 1 / 8),
    "outliers": lambda values, normal, uniform: values + normal * np.where(uniform < 0.03, 100, 1),
}
PLANS = ["known", "unknown"]


def add_arguments(parser: ArgumentParser) -> None:
    _options.add_solvers(parser, CLASS_NAMES, "auto")
    _options.add_seeds(parser, 100, quick=2)
    _options.add_budget(parser, 300, quick=60)


def _run(name: str, noise: str, plan: str, budget: int, seed: int) -> Result:
    rng = np.random.default_rng([seed, 1, list(NOISES).index(noise), PLANS.index(plan)])
    optimum = rng.uniform(-4, 4, DIMENSION)
    optimizer = Optimizer(
        [(-5, 5)] * DIMENSION,
        practical(name, noisy=True)(),
        budget=budget if plan == "known" else None,
        seed=seed,
    )
    while (left := budget - optimizer.n_evaluations) > 0:
        points = optimizer.ask()[:left]
        values, count = ((points - optimum) ** 2).sum(axis=1), len(points)
        optimizer.tell(points, NOISES[noise](values, rng.standard_normal(count), rng.random(count)))
    best = optimizer.recommend()
    assert best is not None
    true = float(((best.x - optimum) ** 2).sum())
    return {"true": true, "value": best.value, "standard_error": best.standard_error}


def jobs(args: Namespace, store: Store) -> list[Job]:
    budget = _options.budget(args)
    keys = [
        (n, plan, budget, seed) for n in NOISES for plan in PLANS for seed in _options.seeds(args)
    ]
    return [
        Job("noise-coverage", name, key, partial(_run, name, *key))
        for name in _options.choose("--solvers", args.solvers, CLASS_NAMES, ["auto"])
        for key in keys
    ]


def report(args: Namespace, store: Store) -> list[str]:
    budget, rows = _options.budget(args), []
    for name, results in store.read_all("noise-coverage", CLASS_NAMES).items():
        for noise, plan in ((noise, plan) for noise in NOISES for plan in PLANS):
            keys = [(noise, plan, budget, seed) for seed in _options.seeds(args)]
            if runs := [results[key] for key in keys if key in results]:
                true, value, error = np.array(
                    [[run[part] for run in runs] for part in ("true", "value", "standard_error")]
                )
                covered = f"{np.sum(np.abs(value - true) <= 2 * error)} of {len(runs)}"
                figures = np.mean(value < true), np.median(error), np.median(true)
                rows.append([name, noise, plan, covered, *map(float, figures)])
    header = ["Solver", "Noise", "Budget", "Within two standard errors", "Share too low"]
    return [
        _report.table(
            f"Recommendations after {budget:,} evaluations",
            [*header, "Median standard error", "Median true value"],
            rows,
        )
    ]

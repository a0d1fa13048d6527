"""Minimise a sphere over many integers from 0 to 20, with 150 Optuna trials.

Each seed puts the optimum at another random point. Figures are medians of the best value.
"""

from argparse import ArgumentParser, Namespace
from functools import partial

import numpy as np

from eda_adapters.benchmarks import _options, _report
from eda_adapters.benchmarks._runner import Job, Result, Store
from eda_adapters.benchmarks.solvers._solvers import SAMPLERS, quiet_study

TRIALS, HIGH = 150, 20
DEFAULT_SOLVERS = ["auto", "gaea", "tpe"]


def add_arguments(parser: ArgumentParser) -> None:
    _options.add_solvers(parser, SAMPLERS, " ".join(DEFAULT_SOLVERS))
    _options.add_seeds(parser, 3)


def _widths(args: Namespace) -> list[int]:
    return [5] if args.quick else [61, 100, 200]


def jobs(args: Namespace, store: Store) -> list[Job]:
    return [
        Job("many-parameters", name, (width, seed), partial(run, name, width, seed))
        for name in _options.choose("--solvers", args.solvers, SAMPLERS, DEFAULT_SOLVERS)
        for width in _widths(args)
        for seed in _options.seeds(args)
    ]


def run(solver: str, width: int, seed: int) -> Result:
    optimum = np.random.default_rng([seed, width]).integers(HIGH + 1, size=width).tolist()
    study = quiet_study(SAMPLERS[solver](seed))
    study.optimize(
        lambda t: sum((t.suggest_int(f"x{i}", 0, HIGH) - x) ** 2 for i, x in enumerate(optimum)),
        n_trials=TRIALS,
    )
    return {"best": study.best_value}


def report(args: Namespace, store: Store) -> list[str]:
    def median(results: dict, width: int) -> int | None:
        found = [results[width, s]["best"] for s in _options.seeds(args) if (width, s) in results]
        return round(float(np.median(found))) if found else None

    stored, widths = store.read_all("many-parameters", SAMPLERS), _widths(args)
    rows = ([name, *(median(runs, width) for width in widths)] for name, runs in stored.items())
    return [_report.table("Best value, by parameters", ["Sampler", *map(str, widths)], rows)]

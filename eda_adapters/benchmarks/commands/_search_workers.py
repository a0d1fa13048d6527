"""Time EDASearchCV against RandomizedSearchCV, with 16 workers and fits that sleep.

The workers are threads, so the cores do not matter. A candidate's loss is its squared distance from
a random point in six variables. Both searches are timed in one process.
"""

import time
from argparse import ArgumentParser, Namespace
from functools import partial
from typing import Any

import numpy as np
from joblib import parallel_config
from scipy.stats import uniform

import eda_adapters
from eda_adapters.benchmarks import _options, _report
from eda_adapters.benchmarks._runner import Job, Result, Store

WORKERS, CANDIDATES, VARIABLES = 16, 64, 6
SPLITS = (1, 3, 5)
SOLVER = "eda-search-cv"


def add_arguments(parser: ArgumentParser) -> None:
    _options.add_solvers(parser, [SOLVER])
    _options.add_seeds(parser, 3)


def _seconds(args: Namespace) -> float:
    return 0.001 if args.quick else 0.5


def jobs(args: Namespace, store: Store) -> list[Job]:
    keys = [(splits, _seconds(args), seed) for splits in SPLITS for seed in _options.seeds(args)]
    return [Job("search-workers", SOLVER, key, partial(run, *key)) for key in keys]


def run(splits: int, seconds: float, seed: int) -> Result:
    """Return each search's wall time and best loss."""
    from sklearn.base import BaseEstimator
    from sklearn.model_selection import RandomizedSearchCV

    names = [f"x{i}" for i in range(VARIABLES)]
    optimum = dict(zip(names, np.random.default_rng(seed).random(VARIABLES), strict=True))

    class Sleeper(BaseEstimator):
        def set_params(self, **values: float) -> "Sleeper":
            self.values_ = values
            return self

        def fit(self, X: Any) -> None:
            time.sleep(seconds)

        def score(self, X: Any) -> float:
            return -sum((x - optimum[name]) ** 2 for name, x in self.values_.items())

    shared: dict[str, Any] = {
        "n_iter": CANDIDATES,
        "n_jobs": WORKERS,
        "refit": False,
        "random_state": seed,
    }
    space, folds = dict.fromkeys(names, uniform()), [([0], [1])] * splits
    searches = {
        "ours": eda_adapters.EDASearchCV(
            Sleeper(), space, cv=folds, batch_size="workers", **shared
        ),
        "random": RandomizedSearchCV(Sleeper(), space, cv=folds, **shared),
    }
    result = {}
    with parallel_config("threading"):
        for name, search in searches.items():
            start = time.perf_counter()
            search.fit(np.zeros((2, 1)))
            result[name] = time.perf_counter() - start, -search.best_score_
    return result


def report(args: Namespace, store: Store) -> list[str]:
    results, rows = store.read("search-workers", SOLVER), []
    for splits in SPLITS:
        keys = [(splits, _seconds(args), seed) for seed in _options.seeds(args)]
        if runs := [[results[k]["ours"], results[k]["random"]] for k in keys if k in results]:
            (seconds, loss), (peer_seconds, peer_loss) = np.median(runs, axis=0)
            rows.append([splits, seconds / peer_seconds, loss, peer_loss])
    header = ["Splits", "Time, as a ratio", "Best loss", "RandomizedSearchCV's"]
    return [_report.table('EDASearchCV with batch_size="workers": medians', header, rows)]

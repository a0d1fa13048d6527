"""The algorithm on the manual's page, defined outside the package, runs in all four hosts."""

import re
import sys
import types
from pathlib import Path

import numpy as np
import optuna
import pytest
import scipy.optimize
from scipy.stats import uniform
from sklearn.dummy import DummyRegressor

from eda_adapters import EDASampler, EDASearchCV, Optimizer, minimize, scipy_method
from eda_adapters.nevergrad import ParametrizedEDA

PAGE = Path(__file__).parents[1] / "docs" / "writing-an-algorithm.md"
BOUNDS = [(-5, 5)] * 2


@pytest.fixture(scope="module")
def manual():
    """The page's first code block, as an imported module."""
    module = sys.modules["cross_entropy"] = types.ModuleType("cross_entropy")
    exec(re.search(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)[1], vars(module))
    yield module
    del sys.modules["cross_entropy"]


def sphere(x):
    return float(np.sum((np.asarray(x) - [1.5, -1.0]) ** 2))


def in_minimize(algorithm, budget):
    return minimize(sphere, bounds=BOUNDS, method=algorithm, maxfev=budget, rng=0).fun


def in_scipy(algorithm, budget):
    method = scipy_method(algorithm, maxfev=budget, rng=0)
    return scipy.optimize.minimize(sphere, [0, 0], method=method).fun


def in_optuna(algorithm, budget):
    study = optuna.create_study(sampler=EDASampler(algorithm=algorithm, seed=0))
    study.optimize(lambda trial: sphere([trial.suggest_float(n, -5, 5) for n in "xy"]), budget)
    return study.best_value


def in_sklearn(algorithm, budget):
    search = EDASearchCV(
        DummyRegressor(),
        {"constant": uniform(0, 1), "quantile": uniform(0, 1)},
        n_iter=budget,
        algorithm=algorithm,
        scoring=lambda model, X, y: -sphere([10 * model.constant - 5, 10 * model.quantile - 5]),
        cv=[([0], [1])],
        random_state=0,
    )
    return -search.fit(np.zeros((2, 1)), np.zeros(2)).best_score_


def in_nevergrad(algorithm, budget):
    optimizer = ParametrizedEDA(algorithm)(parametrization=2, budget=budget)
    optimizer.parametrization.random_state.seed(0)
    return optimizer.minimize(sphere).loss


@pytest.mark.parametrize(("surrogate", "budget"), [(True, 50), (False, 240)])
@pytest.mark.parametrize("host", [in_minimize, in_scipy, in_optuna, in_sklearn, in_nevergrad])
def test_it_finds_the_optimum_in_every_host(manual, monkeypatch, host, surrogate, budget):
    batches, update = [], manual.CrossEntropySearch.update

    def counted(search, results, rng):
        batches.append(len(results.values))
        update(search, results, rng)

    monkeypatch.setattr(manual.CrossEntropySearch, "update", counted)
    assert host(manual.CrossEntropy(surrogate=surrogate), budget) < 0.05
    assert sum(batches) > budget / 2


def test_it_continues_exactly_from_a_checkpoint(manual, tmp_path):
    optimizer = Optimizer(BOUNDS, manual.CrossEntropy(elite_ratio=0.5), seed=0)
    for _ in range(3):
        points = optimizer.ask()
        optimizer.tell(points, [sphere(x) for x in points])
    optimizer.save(tmp_path / "run")
    loaded = Optimizer.load(tmp_path / "run")
    assert loaded.algorithm == optimizer.algorithm
    np.testing.assert_array_equal(loaded.ask(), optimizer.ask())

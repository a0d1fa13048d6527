"""Continuous values stay strictly inside their range, and still reach an optimum on a bound."""

import math

import nevergrad as ng
import numpy as np
import optuna
import pytest

from eda_adapters import EDASampler, Float, Int, Optimizer, minimize
from eda_adapters.nevergrad import ParametrizedEDA


def test_no_proposal_lies_on_a_bound(any_algorithm):
    space = [Float(0, 1), Float(1e-8, 1e3, log=True), Float(1e9, 1e9 + 1), Int(0, 3)]
    optimizer, asked = Optimizer(space, any_algorithm, budget=250, seed=0), []
    while not optimizer.stop_reason:
        asked.append(x := optimizer.ask())
        optimizer.tell(x, x[:, 0] + np.log(x[:, 1]) - (x[:, 2] - 1e9) + x[:, 3])
    x = np.concatenate(asked)
    assert (x[:, :3] > [0, 1e-8, 1e9]).all() and (x[:, :3] < [1, 1e3, 1e9 + 1]).all()
    assert x[:, 3].min() == 0


@pytest.mark.parametrize("high", [10, None])
def test_an_optimum_on_a_bound_is_reached(high):
    result = minimize(lambda x: x[0] - x[1], [1, 0], bounds=[(0, high), (-3, 7)], rng=0)
    assert 0 < result.x[0] < 1e-11 and 0 < 7 - result.x[1] < 1e-11


@pytest.mark.parametrize("seed", range(3))
def test_a_likelihood_never_sees_a_deviation_of_zero(seed):
    data = np.random.default_rng(0).normal(1, 0.3, 50)

    def cost(x):
        return 50 * math.log(x[1]) + ((data - x[0]) ** 2).sum() / (2 * x[1] ** 2)

    result = minimize(cost, bounds=[(-5, 5), (0, 10)], maxfev=500, rng=seed)
    np.testing.assert_allclose(result.x, [data.mean(), data.std()], rtol=1e-4)


def test_a_point_on_a_bound_can_be_told():
    optimizer = Optimizer([(0, 1), Float(1e-3, 1, log=True)], seed=0)
    optimizer.tell([[0, 1], [1, 1e-3]], [0, 1])
    assert optimizer.best_x.tolist() == [0, 1]


def test_in_optuna_and_nevergrad():
    def cost(u):
        return math.log(u) + 0 * math.log(1 - u)

    study = optuna.create_study(sampler=EDASampler(seed=0))
    study.optimize(lambda trial: cost(trial.suggest_float("u", 0, 1)), n_trials=60)
    optimizer = ParametrizedEDA()(ng.p.Scalar(lower=0, upper=1), budget=60)
    optimizer.parametrization.random_state.seed(0)
    assert max(study.best_params["u"], optimizer.minimize(cost).value) < 1e-12

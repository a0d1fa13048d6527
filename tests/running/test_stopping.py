"""When a run ends, and whether it was right to claim success."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, rosen

from eda_adapters import GAEA, AutoEDA, minimize

BOX = [(-2, 2)] * 2


def sphere(x):
    return ((x - 1) ** 2).sum(axis=0)


def test_patience_fits_into_the_budget():
    result = minimize(sphere, bounds=[(-5, 5)] * 12, tol=0.01, maxfev=5000, rng=0)
    assert result.success and result.fun < 1e-9 and result.nfev < 5000


def test_a_budget_that_ends_long_after_the_last_gain_is_a_success():
    values = iter(range(300, -700, -1))
    run = {"bounds": BOX, "tol": 1e-3, "rng": 0, "options": {"batch_size": 5}}
    result = minimize(lambda x: max(next(values), 0), maxfev=550, **run)
    assert (result.success, result.nfev) == (True, 550)
    values = iter(range(500, -500, -1))
    assert minimize(lambda x: max(next(values), 0), maxfev=550, **run).status == 1


@pytest.mark.parametrize("rng", range(3))
def test_one_integer_is_no_reason_to_wait_long(rng):
    result = minimize(
        lambda x: (x[0] - 7) ** 2 + (x[1] - 0.3) ** 2 + 5,
        bounds=[(1, 30), (0, 1)],
        integrality=[True, False],
        rng=rng,
    )
    assert result.success and result.nfev < 3000 and result.x == pytest.approx([7, 0.3], abs=1e-6)


def test_with_several_basins_an_integer_is_waited_for():
    def bumpy(x):
        return (x[0] - 7) ** 2 + x[1] ** 2 - 10 * np.cos(2 * np.pi * x[1])

    def enough(intermediate_result):
        if intermediate_result.nfev > 4000:
            raise StopIteration

    run = {"bounds": [(1, 30), (-4, 6)], "integrality": [True, False], "rng": 0}
    assert minimize(bumpy, callback=enough, **run).status == 99


def test_small_values_are_still_improved():
    values = (1 + 9 * i if i < 30 else max(1e-10 * 0.999**i, 1e-11) for i in range(10**6))
    run = {"bounds": BOX[:1], "method": GAEA.paper(population_size=10), "rng": 0}
    assert minimize(lambda x: next(values), **run).fun == 1e-11


def test_target(recorded):
    fun = recorded(rosen)
    sizes = []
    run = {"bounds": BOX, "rng": 0, "callback": lambda x: sizes.append(len(fun.values))}
    result = minimize(fun, options={"target": 1e-3}, **run)
    assert result.success and "target=0.001 was reached" in result.message
    assert result.fun <= 1e-3 < min(fun.values[: sizes[-2]])


def test_a_target_needs_a_feasible_point():
    wall = {"type": "ineq", "fun": lambda x: -x[0]}
    run = {"bounds": BOX, "constraints": wall, "maxfev": 100, "rng": 0}
    result = minimize(sphere, options={"target": 0.9}, **run)
    assert result.nfev == 100 and "target=0.9 was missed" in result.message


@pytest.mark.parametrize("mode", ["serial", "executor", "asynchronous"])
def test_maxtime_ends_a_batch_early_and_loses_nothing(mode, recorded, tmp_path, monkeypatch):
    """On a made-up clock, where an evaluation takes a second."""
    fun, whole = recorded(lambda x: time.sleep(0.002) or sphere(x)), recorded(sphere)
    monkeypatch.setattr(time, "monotonic", lambda: float(len(fun.points)))
    run = {"bounds": BOX, "method": GAEA.paper(population_size=200), "maxfev": 220, "rng": 0}
    with ThreadPoolExecutor(1) as thread:
        how = {"workers": 1 if mode == "serial" else thread, "checkpoint": tmp_path / "run"}
        options = {"maxtime": 5, "asynchronous": mode == "asynchronous"}
        result = minimize(fun, options=options, **run, **how)
    assert (result.success, result.status, result.fun) == (False, 6, min(fun.values))
    assert 5 <= result.nfev == len(fun.points) <= (100 if mode == "executor" else 5)
    fun.fun = sphere
    assert minimize(fun, checkpoint=tmp_path / "run", **run).nfev == len(fun.points) == 220
    if mode != "asynchronous":
        minimize(whole, **run)
        np.testing.assert_array_equal(fun.points, whole.points)


def noisy_sphere(seed):
    noise = np.random.default_rng(seed)
    return lambda x: sphere(x) + 0.3 * noise.normal()


@pytest.mark.parametrize("maxfev", [None, 600])
def test_a_noisy_run_returns_its_recommendation(maxfev):
    result = minimize(noisy_sphere(0), bounds=BOX, method=AutoEDA(noisy=True), maxfev=maxfev, rng=0)
    assert result.success and result.nfev < 10_000 and sphere(result.x) < 0.1
    assert abs(result.fun - sphere(result.x)) < 4 * result.standard_error < 1
    assert result.fun > result.history[-1, 1] + 0.3 and "noisy=True" not in result.message


def test_luck_does_not_reach_a_noisy_target():
    run = {"bounds": BOX, "method": AutoEDA(noisy=True), "maxfev": 300, "rng": 0}
    assert minimize(noisy_sphere(0), options={"target": -0.4}, **run).nfev == 300
    assert minimize(noisy_sphere(0), options={"target": 1}, **run).nfev < 300


def test_a_noisy_run_repeats_the_points_of_a_finite_space():
    run = {"bounds": [(0, 2)] * 2, "integrality": True, "maxfev": 100, "rng": 0}
    result = minimize(noisy_sphere(0), method=AutoEDA(noisy=True), **run)
    assert (result.nfev, result.x.tolist()) == (100, [1, 1])


def test_a_plain_run_says_when_it_has_met_noise():
    run = {"bounds": BOX, "maxfev": 500, "rng": 0}
    assert "method=AutoEDA(noisy=True)" in minimize(noisy_sphere(0), **run).message
    quiet = minimize(sphere, **run)
    assert "noisy" not in quiet.message and "standard_error" not in quiet


def test_a_point_that_was_feasible_only_once_by_luck_is_no_success():
    limits = iter([-1.0] + [1.0] * 99)
    luck = NonlinearConstraint(lambda x: next(limits), -np.inf, 0, keep_feasible=True)
    run = {"bounds": BOX, "method": AutoEDA(noisy=True), "maxfev": 40, "rng": 0}
    result = minimize(sphere, constraints=luck, **run)
    assert (result.success, result.status, result.standard_error) == (False, 1, np.inf)
    assert "may be luck" in result.message

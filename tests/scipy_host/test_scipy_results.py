"""What `minimize` finds, when it ends, and whether its result tells the truth."""

import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult, rosen

from eda_adapters import GAEA, minimize
from eda_adapters.algorithms._registry import ALGORITHMS

BOX = [(-2, 2)] * 2
PAPERS = [cls.paper() for cls in ALGORITHMS.values() if hasattr(cls, "paper")]


def example(name):
    return runpy.run_path(Path(__file__).parents[2] / "examples" / f"{name}.py")


def sphere(x):
    return ((x - 1) ** 2).sum(axis=0)


@pytest.mark.parametrize("rng", range(3))
def test_rosenbrock_without_bounds(rng):
    result = minimize(rosen, [-1.2, 1], rng=rng)
    assert result.success
    np.testing.assert_allclose(result.x, [1, 1], atol=1e-3)


@pytest.mark.parametrize(("dimension", "centre"), [(2, 1e3), (5, 1e3), (2, -1e8)])
def test_the_search_travels_to_a_distant_optimum(dimension, centre):
    result = minimize(lambda x: ((x - centre) ** 2).sum(), np.zeros(dimension), rng=0)
    assert result.success
    np.testing.assert_allclose(result.x, centre, atol=1e-3)


@pytest.mark.parametrize("design", ["beam", "vessel"])
def test_engineering_designs_reach_their_known_optima(design):
    designs = example("scipy_constrained_design")
    result = designs[f"design_{design}"](1)
    assert result.success and result.constr_violation == 0
    assert result.fun == pytest.approx(designs[f"{design.upper()}_OPTIMUM"], abs=1e-4)
    if design == "beam":
        assert max(designs["beam_loads"](result.x)) <= 1
    else:
        assert min(designs["vessel_margins"](result.x)) >= 0


def test_butterworth_cost_gives_the_published_values():
    design = example("butterworth_filter")
    gaea = design["SMALLEST"] * [11.9, 12.01, 3.2, 21.85, 3.53, 2.8, 29.2, 34.67]
    earlier = design["SMALLEST"] * [9.2, 18.9, 2.7, 21, 11.5, 16.4, 6.6, 8]
    assert design["design_error"](gaea) == pytest.approx(3.416e-4, abs=5e-8)
    assert design["design_error"](earlier) == pytest.approx(6.091e-3, abs=5e-7)


def test_butterworth_designs():
    design = example("butterworth_filter")
    assert design["design_error"](design["continuous_design"](1)) < 3.42e-4
    parts = design["e24_design"](1)
    assert {float(f"{part:.6e}"[:8]) for part in parts} <= set(design["E24"])
    assert design["design_error"](parts) < 0.02


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "ineq", "fun": lambda x: 1 - x[0] - x[1]},
        [{"type": "INEQ", "fun": lambda x, top: [top - x[0] - x[1], x[0]], "args": (1,)}],
        LinearConstraint([1, 1], ub=1),
        LinearConstraint(sparse.csr_array([[1, 1], [1, -1]]), [1, -5], [1, 5]),
        (NonlinearConstraint(lambda x: x[0] + x[1], -np.inf, 1), Bounds(-1, 1)),
        {"type": "eq", "fun": lambda x: x[0] ** 2 + x[1] ** 2 - 0.5},
    ],
    ids=["dict", "args", "linear", "sparse equality", "several", "circle"],
)
def test_forms_of_constraint(constraints, vectorized):
    run = {"method": "gaea", "bounds": BOX, "maxfev": 600, "rng": 0}
    result = minimize(sphere, constraints=constraints, vectorized=vectorized, **run)
    assert result.success and result.constr_violation == 0
    assert result.x.sum() <= 1 + 1e-9
    assert result.fun == sphere(result.x) == pytest.approx(0.5, abs=0.02)


def test_the_default_method_does_not_end_on_the_way_along_a_constraint():
    wall = {"type": "ineq", "fun": lambda x: [1 - x[0] - x[1], x[0]]}
    result = minimize(sphere, bounds=BOX, constraints=wall, vectorized=True, rng=0)
    assert result.success and result.fun == pytest.approx(0.5, abs=1e-3)


def test_weights_on_a_simplex_match_the_exact_projection(recorded):
    target = np.array([-0.4, 0.1, 0.5, 0.7])
    fun = recorded(lambda x: ((x - target) ** 2).sum())
    total = {"type": "eq", "fun": lambda x: x.sum() - 1}
    result = minimize(fun, np.ones(4), bounds=[(0, 1)], constraints=total, maxfev=600, rng=0)
    np.testing.assert_allclose(result.x, [0, 0, 0.4, 0.6], atol=0.01)
    assert fun.points[0].tolist() == [1, 1, 1, 1]
    assert np.min(fun.points) >= 0


def test_without_projection_an_equality_is_a_band_of_eq_tol(recorded):
    line = recorded(lambda x: x[0] + x[1] - 1)
    options = {"eq_tol": 0.2, "project": False}
    constraint = {"type": "eq", "fun": line}
    result = minimize(
        sphere, bounds=BOX, constraints=constraint, options=options, maxfev=600, rng=0
    )
    assert len(line.points) == 600
    assert 1.15 < result.x.sum() <= 1.2 + 1e-12


@pytest.mark.parametrize("vectorized", [False, True])
def test_keep_feasible_guards_the_objective(vectorized, recorded):
    fun = recorded(sphere)
    guard = LinearConstraint([1, 1], ub=-3.5, keep_feasible=True)
    result = minimize(fun, bounds=BOX, constraints=guard, vectorized=vectorized, maxfev=300, rng=0)
    assert result.success
    assert max(points.sum(axis=0).max() for points in fun.points) <= -3.5
    never = LinearConstraint([1, 1], ub=-9, keep_feasible=True)
    result = minimize(fun, bounds=BOX, constraints=never, vectorized=vectorized, maxfev=20)
    assert (result.status, result.fun) == (3, np.inf)
    assert np.isinf(result.history[:, 1]).all()


def test_nothing_feasible():
    impossible = {"type": "ineq", "fun": lambda x: x[0] - 3}
    result = minimize(sphere, bounds=BOX, constraints=impossible, rng=0)
    assert (result.success, result.status) == (False, 3)
    assert "No feasible point" in result.message
    assert result.constr_violation == 3 - result.x[0] == pytest.approx(1)


@pytest.mark.parametrize("failure", [np.nan, np.inf])
@pytest.mark.parametrize("maxfev", [None, 30])
def test_nothing_finite(failure, maxfev):
    result = minimize(lambda x: failure, [1, 2], maxfev=maxfev, rng=0)
    assert (result.success, result.status, result.fun) == (False, 4, np.inf)
    assert "No evaluation gave a finite value" in result.message
    assert result.x.tolist() == [1, 2]
    assert result.history.shape == (0, 2)


def test_nan_is_never_the_best_nor_feasible():
    result = minimize(
        lambda x: np.nan if x[0] > 0 else sphere(x),
        [1, 1],
        bounds=BOX,
        constraints={"type": "ineq", "fun": lambda x: np.nan if x[1] > 0 else np.inf},
        maxfev=200,
        rng=0,
    )
    assert result.success and (result.x <= 0).all()
    assert result.fun == sphere(result.x)


@pytest.mark.parametrize("fun", [lambda x: x[0], lambda x: -np.inf])
def test_no_minimum(fun):
    result = minimize(fun, [0], rng=0)
    assert (result.success, result.status) == (False, 5)


def test_statuses_of_the_limits():
    spent = minimize(sphere, bounds=BOX, maxfev=3000, rng=0, vectorized=True)
    assert (spent.success, spent.status, spent.nfev) == (True, 0, 3000)
    short = minimize(sphere, bounds=BOX, maxfev=30, tol=1e-6, rng=0)
    assert (short.success, short.status, short.nfev) == (False, 1, 30)
    few = minimize(sphere, bounds=BOX, options={"maxiter": 2}, rng=0)
    assert (few.success, few.status, few.nit) == (False, 2, 2)


def test_the_claim_of_convergence_is_true():
    result = minimize(rosen, bounds=BOX, tol=1e-3, rng=0)
    idle = int(result.message.split()[2].replace(",", ""))
    before = result.history[result.history[:, 0] <= result.nfev - idle, 1][-1]
    assert idle >= 1200 and before - result.fun <= 1e-3


def test_patience():
    result = minimize(lambda x: 1.0, bounds=BOX, options={"patience": 20, "batch_size": 5})
    assert result.success and result.nfev == 40


@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_ending_does_not_depend_on_the_scale_of_the_values(scale):
    result = minimize(lambda x: scale * rosen(x), bounds=BOX, rng=0, vectorized=True)
    np.testing.assert_allclose(result.x, [1, 1], atol=2e-3)


@pytest.mark.parametrize("algorithm", PAPERS, ids=lambda a: type(a).__name__)
def test_a_published_algorithm_ends_by_itself(algorithm):
    result = minimize(sphere, bounds=BOX, method=algorithm, rng=0, vectorized=True)
    assert result.success and result.fun < 1e-6


def test_noise_ends_by_itself():
    noise = np.random.default_rng(0)
    result = minimize(lambda x: sphere(x) + noise.normal(), bounds=BOX, rng=0)
    assert result.success and result.nfev < 20_000


def test_endless_improvement_is_given_up():
    ticks = iter(range(10**7))
    algorithm = GAEA.paper(population_size=10)
    result = minimize(lambda x: -next(ticks), bounds=[(0, 1)], method=algorithm, rng=0)
    assert (result.success, result.status, result.nfev) == (False, 1, 20_800)


@pytest.mark.parametrize("options", [{}, {"batch_size": 7}])
@pytest.mark.parametrize(("bounds", "size"), [([(0, 4), (0, 3)], 20), ([(2, 2), (1, 1)], 1)])
def test_a_finite_space_is_evaluated_once(bounds, size, options, recorded):
    fun = recorded()
    result = minimize(fun, [2, 1], bounds=bounds, integrality=True, maxfev=99, options=options)
    assert result.success and "Every point" in result.message
    assert len({tuple(x) for x in fun.points}) == result.nfev == size


def test_history_and_trace(recorded):
    fun = recorded()
    result = minimize(fun, bounds=BOX, maxfev=80, rng=0)
    running = np.minimum.accumulate(fun.values)
    steps = np.flatnonzero(np.diff(running, prepend=np.inf))
    np.testing.assert_array_equal(result.history, np.column_stack([steps + 1, running[steps]]))
    assert result.trace["spread"].shape == (len(result.trace["evaluations"]), 2)
    assert "trace" not in repr(result)
    copy = pickle.loads(pickle.dumps(result))
    assert type(copy) is OptimizeResult and copy.keys() == result.keys()


@pytest.mark.parametrize("limit", [1e8, 1e20])
def test_bounds_that_stand_for_infinity_are_searched_from_x0(limit):
    assert minimize(rosen, [-1.2, 1], bounds=[(-limit, limit)] * 2, rng=0).fun < 1e-8


@pytest.mark.parametrize("vectorized", [False, True])
def test_maxcv_is_the_largest_violation(vectorized):
    run = {"bounds": BOX, "maxfev": 30, "rng": 0, "vectorized": vectorized}
    assert minimize(sphere, constraints=Bounds(-1, 1), **run).maxcv == 0
    beyond = [Bounds([3, 5], 9), {"type": "ineq", "fun": lambda x: x[0] - 4}]
    result = minimize(sphere, constraints=beyond, **run)
    misses = [3 - result.x[0], 5 - result.x[1], 4 - result.x[0]]
    assert (result.maxcv, result.constr_violation) == pytest.approx((max(misses), sum(misses)))


def test_a_constraint_that_fails_when_it_is_named_costs_no_result(recorded):
    fun = recorded(lambda x: [-1, -2], fail_at=11, error=OSError())
    result = minimize(
        sphere, bounds=BOX, constraints={"type": "ineq", "fun": fun}, maxfev=10, rng=0
    )
    assert (result.status, result.maxcv) == (3, 2)

"""SciPy's forms of every argument, and the errors for bad ones."""

import pickle
import random
from concurrent.futures import Executor

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeWarning

from eda_adapters import GAEA, Categorical, Float, Int, minimize, scipy_method
from eda_adapters.algorithms._registry import ALGORITHMS

BOX = [(-1, 2)] * 2


def sphere(x):
    return ((x - 0.3) ** 2).sum(axis=0)


def through_scipy(fun, x0, maxfev, **arguments):
    return optimize.minimize(fun, x0, method=scipy_method(maxfev=maxfev, rng=0), **arguments)


@pytest.mark.parametrize(
    "bounds",
    [
        [(1, 2), (1, 2)],
        np.array([[1, 2], [1, 2]]),
        [(1, 2)],
        Bounds(1, 2),
        Bounds([1, 1], 2),
        [(1, None), (1, np.inf)],
        Bounds(1, np.inf),
        [Float(1, 2, log=True), Int(1, 2)],
    ],
    ids=repr,
)
def test_forms_of_bounds(bounds, recorded):
    fun = recorded()
    result = through_scipy(fun, [1.5, 2], 200, bounds=bounds)
    assert np.min(fun.points) >= 1
    np.testing.assert_allclose(result.x, [1, 1], atol=0.02)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_never_called_outside_the_bounds(algorithm, recorded):
    fun = recorded(lambda x: x[0] - x[1] - x[2] + x[3])
    bounds = [(1e-9, 1e-6), (1e12, 1e12 + 10), (None, 0.1), (7, 7)]
    minimize(fun, bounds=bounds, method=algorithm, maxfev=150, rng=0)
    points = np.array(fun.points)
    assert (points >= [1e-9, 1e12, -np.inf, 7]).all()
    assert (points <= [1e-6, 1e12 + 10, 0.1, 7]).all()


@pytest.mark.parametrize("algorithm", [*ALGORITHMS, GAEA.paper()], ids=str)
@pytest.mark.parametrize("maxfev", [1, 2, 37])
def test_maxfev_is_spent_exactly_and_x0_comes_first(algorithm, maxfev, recorded):
    fun = recorded()
    result = minimize(fun, [0.3, 0.3], method=algorithm, bounds=BOX, maxfev=maxfev, rng=0)
    assert len(fun.points) == result.nfev == maxfev
    assert fun.points[0].tolist() == result.x.tolist() == [0.3, 0.3]


def test_x0_outside_the_bounds_is_moved_inside(recorded):
    fun = recorded()
    with pytest.warns(OptimizeWarning, match="x0 is not within the bounds"):
        minimize(fun, [5, 0.1], bounds=BOX, maxfev=3)
    assert fun.points[0].tolist() == [2, 0.1]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_one_dimension(algorithm):
    result = minimize(sphere, 5, method=algorithm, maxfev=300, rng=0)
    assert result.x.shape == (1,)
    assert result.fun < 1e-3


@pytest.mark.parametrize("args", [(2.0,), 2.0])
def test_args(args):
    result = minimize(lambda x, centre: (x[0] - centre) ** 2, [0], args, maxfev=150, rng=0)
    assert result.x == pytest.approx([2], abs=0.01)


def test_integrality_with_and_without_bounds(recorded):
    fun = recorded(lambda x: ((x - [2.4, 40.7, 0.5]) ** 2).sum())
    bounds = [(-3.5, 7.5), (None, None), (0, 1)]
    result = minimize(fun, [0.4, 0, 0], bounds=bounds, integrality=[1, 1, 0], maxfev=1500, rng=0)
    whole = np.array(fun.points)[:, :2]
    assert (whole == whole.round()).all()
    assert -3 <= whole[:, 0].min() <= whole[:, 0].max() <= 7
    assert result.x == pytest.approx([2, 41, 0.5], abs=1e-3)


def test_radius_sets_where_an_open_search_starts(recorded):
    fun = recorded()
    minimize(fun, [5, 5], maxfev=5, options={"radius": [1e-6, 100]}, rng=0)
    reach = np.abs(np.array(fun.points) - 5).max(axis=0)
    assert reach[0] <= 1.01e-6 and 5 < reach[1] <= 101


def test_vectorized_gets_columns_and_gives_the_same_run(recorded):
    fun = recorded(sphere)
    together = minimize(fun, bounds=[(-1, 2)] * 3, vectorized=True, maxfev=100, rng=0)
    assert {points.shape[0] for points in fun.points} == {3}
    assert sum(points.shape[1] for points in fun.points) == together.nfev == 100
    in_turn = minimize(sphere, bounds=[(-1, 2)] * 3, maxfev=100, rng=0)
    np.testing.assert_array_equal(together.history, in_turn.history)


def test_a_vectorized_function_may_reuse_its_input_and_output():
    buffer = np.empty(1000)

    def frugal(x):
        buffer[: x.shape[1]] = sphere(x)
        x[:] = np.nan
        return buffer[: x.shape[1]]

    runs = [minimize(f, bounds=BOX, vectorized=True, maxfev=80, rng=0) for f in (frugal, sphere)]
    np.testing.assert_array_equal(runs[0].x, runs[1].x)


@pytest.mark.parametrize("wrap", [int, np.float32, np.array, lambda v: [v], lambda v: [[v]]])
def test_forms_of_value(wrap):
    assert minimize(lambda x: wrap(3), [0], maxfev=2).fun == 3


def test_masked_values_are_failures():
    result = minimize(lambda x: np.ma.sqrt(x), [1], bounds=[(-9, 1)], maxfev=40, rng=0)
    assert result.x[0] >= 0


@pytest.mark.parametrize("rng", [lambda: 0, lambda: np.random.default_rng(0)])
def test_seed_zero_is_a_seed(rng):
    first, second = (minimize(sphere, bounds=BOX, maxfev=5, rng=rng()).x for _ in range(2))
    assert first.tolist() == second.tolist()
    assert first.tolist() != minimize(sphere, bounds=BOX, maxfev=5).x.tolist()


@pytest.mark.parametrize("rng", [None, 3])
def test_global_random_state_is_untouched(rng):
    def states():
        return pickle.dumps((np.random.get_state(), random.getstate()))  # noqa: NPY002

    before = states()
    minimize(sphere, bounds=BOX, maxfev=60, rng=rng)
    assert states() == before


def test_callbacks_get_the_best_so_far():
    points, results = [], []
    final = minimize(sphere, bounds=BOX, maxfev=60, rng=0, callback=points.append)

    def new_style(intermediate_result):
        results.append(intermediate_result)

    through_scipy(sphere, [1, 1], 60, callback=new_style)
    assert len(points) == final.nit
    assert points[-1].tolist() == final.x.tolist()
    assert [r.nit for r in results] == list(range(1, len(results) + 1))
    assert all(r.fun == sphere(r.x) for r in results)


def test_scipy_passes_options_tol_and_derivatives():
    method = pickle.loads(pickle.dumps(scipy_method("gaea", maxfev=5000, rng=0)))
    assert optimize.minimize(sphere, [1, 1], method=method, options={"maxfun": 7}).nfev == 7
    loose = optimize.minimize(lambda x: (sphere(x), x), [1, 1], method=method, jac=True, tol=0.1)
    assert loose.success and loose.nfev < 5000
    with pytest.warns(OptimizeWarning, match="Unknown solver options: gtol$"):
        optimize.minimize(sphere, [1, 1], method=method, options={"gtol": 1, "maxiter": 1})


def test_scipy_method_checks_its_options_at_once():
    with pytest.raises(ValueError, match="maxfev must be at least 1"):
        scipy_method(maxfev=0)
    with pytest.raises(TypeError, match="unknown option 'budget'"):
        scipy_method(budget=10)


def test_disp_shows_progress_and_the_best_value(capsys):
    minimize(sphere, bounds=BOX, maxfev=30, rng=0)
    assert capsys.readouterr() == ("", "")
    result = minimize(sphere, bounds=BOX, maxfev=30, rng=0, disp=True)
    last = capsys.readouterr().err.split("\r")[-1]
    assert "30/30" in last and f"best={result.fun:.6g}" in last


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": None}, "give x0, bounds or both"),
        ({"bounds": []}, "bounds is empty"),
        ({"bounds": [(0, 1), (2, 1)]}, r"bounds\[1\].*reversed"),
        ({"bounds": [(0, np.nan)]}, r"bounds\[0\].*NaN"),
        ({"bounds": [(np.inf, None)]}, r"bounds\[0\].*finite"),
        ({"bounds": (0, 1)}, r"bounds\[0\].*pair"),
        ({"bounds": {"a": (0, 1)}}, "bounds must be a sequence"),
        ({"bounds": [Categorical(["a", "b"])]}, "use Optimizer"),
        ({"bounds": [(0, 1)] * 10_001}, "limit"),
        ({"bounds": [(0.2, 0.8)], "integrality": True}, "no integer between"),
        ({"x0": [0, 0, 0]}, "bounds has 2 entries, but x0 has 3"),
        ({"x0": BOX}, "pass them as bounds"),
        ({"x0": [0, np.nan]}, "x0 must be finite"),
        ({"x0": [1j, 0]}, "x0 must be real"),
        ({"x0": np.zeros(10_001)}, "limits"),
        ({"integrality": [True] * 3}, "integrality must be one value or 2"),
        ({"integrality": "yes"}, "integrality must hold True or False"),
        ({"method": "BFGS"}, "unknown method 'BFGS'"),
        ({"maxfev": 0}, "maxfev must be at least 1"),
        ({"maxfev": 2.5}, "maxfev must be a whole number"),
        ({"maxfev": 5, "options": {"maxfev": 6}}, "maxfev was given twice"),
        ({"tol": -1}, "tol must lie in"),
        ({"rng": -1}, "rng must be at least 0"),
        ({"callback": 3}, "callback must be callable"),
        ({"checkpoint": True}, "checkpoint must be a path"),
        ({"workers": 0}, "workers must be a count"),
        ({"workers": "all"}, "workers must be a count"),
        ({"workers": 10**6}, "workers must be at most"),
        ({"workers": map, "options": {"asynchronous": True}}, "not a map"),
        ({"workers": Executor(), "options": {"asynchronous": True}}, "set the batch_size"),
        ({"workers": map, "options": {"batch_size": "workers"}}, "set the batch_size"),
        ({"workers": map, "options": {"timeout": 1}}, "timeout needs workers to be a count"),
        ({"options": {"batch_size": "all"}}, "batch_size must be a number of points or"),
        ({"options": {"maxtime": 0}}, "maxtime must lie in"),
        ({"options": {"target": np.nan}}, "target must be a number"),
        ({"options": {"maxfevs": 5}}, "unknown option 'maxfevs'"),
        ({"method": "gaea", "options": {"population_size": 5}}, r"GAEA\(population_size="),
        ({"options": {"batch_size": 10**9}}, "batch_size must be at most"),
        ({"options": {"on_error": "ignore"}}, "on_error must be one of"),
        ({"options": {"radius": 0}}, "radius must lie in"),
        ({"constraints": {"type": "less", "fun": sum}}, "must be 'eq' or 'ineq'"),
        ({"constraints": [{"type": "eq"}]}, r"constraints\[0\] needs a callable"),
        ({"constraints": sum}, "must be a dict, LinearConstraint"),
        ({"constraints": LinearConstraint([1, 1, 1], 0, 1)}, "3 columns"),
        ({"constraints": NonlinearConstraint(sum, 1, 0)}, "reversed"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_arguments_are_refused_before_any_evaluation(arguments, message, recorded):
    fun = recorded()
    with pytest.raises((TypeError, ValueError), match=message):
        minimize(fun, **{"bounds": BOX} | arguments)
    assert not fun.points


@pytest.mark.parametrize("on_error", ["raise", "rank_last"])
@pytest.mark.parametrize(
    ("fun", "vectorized", "message"),
    [
        (lambda x: None, False, "fun must return real numbers"),
        (lambda x: "1", False, "fun must return real numbers"),
        (lambda x: 1j, False, "fun must return real numbers"),
        (lambda x: x, False, "fun must return a scalar"),
        (lambda x: x, True, r"gets shape \(variables, points\)"),
    ],
)
def test_bad_values_are_named(fun, vectorized, message, on_error):
    with pytest.raises((TypeError, ValueError), match=message):
        minimize(fun, bounds=BOX, vectorized=vectorized, options={"on_error": on_error})


def test_ftol_takes_precedence_over_scipys_tol():
    method = scipy_method(rng=0, patience=20)
    result = optimize.minimize(sphere, [0, 0], method=method, tol=1e-3, options={"ftol": 0.5})
    assert "tol=0.5" in result.message


@pytest.mark.parametrize("options", [{"maxfev": np.inf, "maxiter": 3}, {"maxiter": np.inf}])
def test_an_infinite_limit_is_no_limit(options):
    result = optimize.minimize(sphere, [0], method=scipy_method(maxfev=2, rng=0), options=options)
    assert result.nit == 3 if "maxfev" in options else result.nfev == 2


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_function_that_also_returns_its_gradient(vectorized):
    method = scipy_method(maxfev=50, rng=0, vectorized=vectorized)
    result = optimize.minimize(lambda x, k: (sphere(x), k * x), [0, 0], 2, method, jac=True)
    assert result.fun == optimize.minimize(sphere, [0, 0], method=method).fun


@pytest.mark.parametrize("args", [[1, 2], np.array([1, 2]), range(1, 3)])
def test_a_constraints_args_are_unpacked(args):
    constraint = {"type": "ineq", "fun": lambda x, a, b: x[0] - a / b, "args": args}
    assert minimize(sphere, bounds=BOX, constraints=constraint, maxfev=30, rng=0).x[0] >= 0.5


def test_several_integers_are_a_seed():
    def first_point(rng):
        return minimize(sphere, bounds=BOX, maxfev=1, rng=rng).x[0]

    assert first_point([7, 1]) == first_point(np.array([7, 1])) != first_point((7, 2))
    with pytest.raises(ValueError, match=r"rng\[1\] must be at least 0"):
        first_point([7, -1])

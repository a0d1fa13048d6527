"""SciPy's own tests, run from the installed package against `scipy_method`."""

import inspect
import warnings

import numpy as np
import pytest
from scipy import optimize

from eda_adapters import scipy_method
from eda_adapters.algorithms._registry import ALGORITHMS, DEFAULT

with warnings.catch_warnings(action="ignore", category=pytest.PytestUnknownMarkWarning):
    from scipy.optimize.tests import test_optimize as shipped

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:scipy.optimize.tests.*")
every_algorithm = pytest.mark.parametrize("method", ALGORITHMS, indirect=True)


class Counted:
    """Counts the runs of a method. One shipped test treats every method as a string."""

    def __init__(self, method):
        self.method, self.runs = method, 0

    def __call__(self, *args, **kwargs):
        result = self.method(*args, **kwargs)
        self.runs += result.nfev > 0
        return result

    def startswith(self, prefix):
        return False


@pytest.fixture
def method(request):
    counted = Counted(scipy_method(getattr(request, "param", DEFAULT), rng=0))
    yield counted
    assert counted.runs, "the shipped test never ran our method"


@pytest.fixture
def simple():
    case = shipped.TestOptimizeSimple()
    case.setup_method()
    return case


@every_algorithm
@pytest.mark.parametrize("interface", [0, 1, 2])
def test_callback_stopiteration(simple, method, interface):
    simple.test_callback_stopiteration(method, interface)


@every_algorithm
@pytest.mark.parametrize(
    "name",
    [
        "test_respect_maxiter",
        "test_no_increase",
        "test_duplicate_evaluations",
        "test_minimize_callback_copies_array",
    ],
)
def test_simple(simple, method, name):
    getattr(simple, name)(method)


@every_algorithm
def test_nan_values(simple, method):
    takes_threads = "num_parallel_threads" in inspect.signature(simple.test_nan_values).parameters
    simple.test_nan_values(method, *[1] * takes_threads)  # a fixture in SciPy 1.15


@every_algorithm
def test_minimize_with_scalar(method):
    shipped.test_minimize_with_scalar(method)


@every_algorithm
def test_attributes_present(method, monkeypatch):
    monkeypatch.setattr(shipped, "MINIMIZE_METHODS", [method])
    case = shipped.TestOptimizeResultAttributes()
    case.setup_method()
    case.test_attributes_present()


@every_algorithm
def test_x_overwritten_user_function(method, monkeypatch):
    monkeypatch.setattr(shipped, "MINIMIZE_METHODS", [method])
    shipped.test_x_overwritten_user_function()


@every_algorithm
def test_result_x_shape_when_len_x_is_one(method, monkeypatch):
    """This test lists its methods by name, so each of its calls is redirected."""
    original = optimize.minimize

    def redirected(*args, **kwargs):
        return original(*args, **kwargs | {"method": method, "options": {"maxiter": 3}})

    monkeypatch.setattr(optimize, "minimize", redirected)
    shipped.test_result_x_shape_when_len_x_is_one()


def two_wells(x):
    """Its minimum is 0 at (1, 1), and it has a shallower well near (-1, 1)."""
    return (x[0] ** 2 - 1) ** 2 + 0.1 * (x[0] - 1) ** 2 + (x[1] - 1) ** 2


def test_local_method_of_basinhopping(method):
    result = optimize.basinhopping(
        two_wells, [-1, 0], niter=3, stepsize=2, minimizer_kwargs={"method": method}, rng=0
    )
    assert method.runs == 4
    assert result.success
    np.testing.assert_allclose(result.x, [1, 1], atol=1e-4)


def test_local_method_of_dual_annealing(method):
    result = optimize.dual_annealing(
        two_wells, [(-3, 3)] * 2, maxiter=10, minimizer_kwargs={"method": method}, rng=0
    )
    np.testing.assert_allclose(result.x, [1, 1], atol=1e-4)


@pytest.mark.parametrize("constraints", [None, {"type": "ineq", "fun": lambda x: 0.5 - x[1]}])
def test_local_method_of_shgo(constraints):
    result = optimize.shgo(
        two_wells,
        [(-2, 2.5), (-2, 2.5)],
        constraints=constraints,
        n=8,
        sampling_method="sobol",
        minimizer_kwargs={"method": scipy_method(rng=0, maxfev=1000)},
        options={"maxiter": 1, "disp": False},
    )
    assert result.nlfev >= 1000 and result.nlfev % 1000 == 0  # shgo strips options; ours are kept
    np.testing.assert_allclose(result.x, [1, 0.5 if constraints else 1], atol=1e-2)

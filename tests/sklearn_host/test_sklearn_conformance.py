"""scikit-learn's own checks and tests, run from the installed package against EDASearchCV."""

import importlib.util
import inspect
import sys
import warnings
from unittest import mock

import pytest
from scipy.stats import loguniform
from sklearn import model_selection
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.utils.estimator_checks import parametrize_with_checks

from eda_adapters import EDASearchCV

pytestmark = pytest.mark.filterwarnings("ignore:The total space of parameters")

EXCLUDED = {
    "test_search_with_2d_array": "expects RandomizedSearchCV's exact random draws",
    "test_array_api_search_cv_classifier": "needs other array libraries",
    "test_metadata_routed_to_sub_estimator_in_pipeline": "checks nothing around a classifier",
}


def search_over(estimator, name):
    """A continuous space in two batches, so that the checks reach the optimizer."""
    space = {name: loguniform(0.1, 1)}
    options = {"n_iter": 3, "batch_size": 2, "cv": 2, "error_score": "raise", "random_state": 0}
    return EDASearchCV(estimator, space, **options)


def expected_failures(search):
    if isinstance(search.estimator, Ridge):
        return {"check_supervised_y_2d": "RandomizedSearchCV fails it too: Ridge takes a 2-D y"}
    return {}


def without_array_api(checks):
    """Those checks would only skip themselves: they need other array libraries."""
    cases = [case for case in checks.args[1] if "check_array_api" not in repr(case)]
    return pytest.mark.parametrize(checks.args[0], cases, ids=stable_id)


def stable_id(value):
    """The default ids hold a distribution's address, which differs between test processes."""
    if isinstance(value, EDASearchCV):
        return type(value.estimator).__name__
    return getattr(value, "func", value).__name__


@without_array_api(
    parametrize_with_checks(
        [search_over(LogisticRegression(), "C"), search_over(Ridge(), "alpha")],
        expected_failed_checks=expected_failures,
    )
)
def test_estimator_checks(estimator, check):
    check(estimator)


def load_with_our_class(name):
    """A private copy of a test module, in which even parameters are built with our class."""
    origin = importlib.util.find_spec(name).origin
    spec = importlib.util.spec_from_file_location(f"our_{name.replace('.', '_')}", origin)
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    with (
        mock.patch.object(model_selection, "RandomizedSearchCV", EDASearchCV),
        warnings.catch_warnings(action="ignore", category=pytest.PytestUnknownMarkWarning),
    ):
        spec.loader.exec_module(module)
    return module


def is_ours(case):
    if isinstance(case, dict):
        case = list(case.values())
    if isinstance(case, list | tuple):
        return any(map(is_ours, case))
    return case is EDASearchCV or isinstance(case, EDASearchCV)


def cases_of_ours(test):
    """`test`, cut down to the parameters that use our class; None if it never uses the class."""
    used = "RandomizedSearchCV" in inspect.unwrap(test).__code__.co_names
    marks = []
    for mark in getattr(test, "pytestmark", []):
        if mark.name == "parametrize" and is_ours(cases := list(mark.args[1])):
            mark, used = pytest.mark.parametrize(mark.args[0], [*filter(is_ours, cases)]).mark, True
        if mark.name != "thread_unsafe":
            marks.append(mark)
    test.pytestmark = marks
    return test if used else None


def shipped_tests(name):
    members = vars(load_with_our_class(name)).items()
    return {n: test for n, test in members if n.startswith("test_") and cases_of_ours(test)}


SEARCH_TESTS = shipped_tests("sklearn.model_selection.tests.test_search")
ROUTING_TESTS = shipped_tests("sklearn.tests.test_metaestimators_metadata_routing")
globals().update({n: t for n, t in (SEARCH_TESTS | ROUTING_TESTS).items() if n not in EXCLUDED})


def spy(name):
    method = getattr(EDASearchCV, name)
    return mock.patch.object(EDASearchCV, name, autospec=True, side_effect=method)


@pytest.fixture(autouse=True)
def our_class_was_used(request):
    if request.node.originalname not in SEARCH_TESTS | ROUTING_TESTS:
        yield
        return
    with spy("fit") as fit, spy("get_metadata_routing") as routing:
        yield
    assert fit.called or routing.called


def test_the_shipped_tests_were_found():
    assert len(SEARCH_TESTS) >= 25
    assert len(ROUTING_TESTS) >= 5
    absent = EXCLUDED.keys() - SEARCH_TESTS.keys() - ROUTING_TESTS.keys()
    assert absent <= {"test_metadata_routed_to_sub_estimator_in_pipeline"}  # new in 1.9.1

"""Resuming a run that has constraints."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

from eda_adapters import Optimizer, minimize

TARGET = np.array([30.0, -20, 10, 5])
PLANE = LinearConstraint([1, 1, 1, 0], ub=2)
pytestmark = pytest.mark.filterwarnings("error")


def distance(x):
    return ((x - TARGET) ** 2).sum()


@pytest.fixture
def run(tmp_path):
    return {"x0": np.zeros(4), "constraints": PLANE, "rng": 0, "checkpoint": tmp_path / "run"}


def test_linear_constraints_resume_exactly_and_more_than_once(run, recorded):
    whole, fun = recorded(distance), recorded(distance, error=KeyboardInterrupt())
    minimize(whole, maxfev=40, **run | {"checkpoint": None})
    for fun.fail_at in (9, 25):
        with pytest.raises(KeyboardInterrupt):
            minimize(fun, maxfev=40, **run)
    fun.fail_at = None
    minimize(fun, maxfev=40, **run)
    np.testing.assert_array_equal(fun.points, whole.points)


def test_a_new_x0_leaves_linear_constraints_where_they_are(run):
    first = minimize(distance, maxfev=15, **run)
    assert minimize(distance, maxfev=200, **run | {"x0": first.x}).fun == pytest.approx(18**2 / 3)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (PLANE, LinearConstraint([1, 1, 1, 0], ub=1)),
        (PLANE, LinearConstraint([1, 1, 0, 1], ub=2)),
        (NonlinearConstraint(sum, -np.inf, 2), NonlinearConstraint(sum, -np.inf, 1)),
        ({"type": "ineq", "fun": sum}, {"type": "eq", "fun": sum}),
    ],
)
def test_other_limits_or_another_matrix_are_refused(before, after, run):
    minimize(distance, maxfev=5, **run | {"constraints": before})
    with pytest.raises(ValueError, match="other limits or another matrix"):
        minimize(distance, maxfev=5, **run | {"constraints": after})


def test_the_same_constraint_may_be_written_otherwise(run):
    minimize(distance, maxfev=5, **run)
    same = LinearConstraint(sparse.coo_array([[1, 1 + 1e-15, 1, 0]]), ub=[2.0])
    assert minimize(distance, maxfev=9, **run | {"constraints": same}).nfev == 9


def test_an_optimizers_best_point_must_meet_the_constraints_of_minimize(run):
    optimizer, run["bounds"], run["x0"] = Optimizer([(-40, 40)] * 4, seed=0), [(-40, 40)] * 4, None
    optimizer.tell(np.zeros(4), distance(np.zeros(4)))
    optimizer.save(run["checkpoint"])
    assert minimize(distance, maxfev=3, **run).nfev == 3
    optimizer.tell(TARGET, 0.0)
    optimizer.save(run["checkpoint"])
    with pytest.raises(ValueError, match="for feasible that breaks constraints by 18"):
        minimize(distance, maxfev=3, **run)

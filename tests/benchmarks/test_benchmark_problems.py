import numpy as np
import pytest
from scipy.optimize import rosen

from eda_adapters.benchmarks import _experiments
from eda_adapters.benchmarks._experiments import EXPERIMENTS, GAEA_FUNCTIONS, VARIANTS, Published
from eda_adapters.benchmarks.commands import _placement
from eda_adapters.benchmarks.problems import _functions, _suites
from eda_adapters.benchmarks.problems._objective import Problem, cube, shifted

INDICES = np.arange(1.0, 11)
MINIMISERS = {
    "levy-montalvo-1": -1.0,
    "levy-montalvo-2": 1.0,
    "paviani": 9.35026583,
    "rosenbrock": 1.0,
    "schwefel-2.26": 420.96874636,
    "sinusoidal": 2 * np.pi / 3,
    "neumaier-3": INDICES * (11 - INDICES),
    "offset-sphere": INDICES,
}
FUNCTIONS = _experiments.EDCDE_FUNCTIONS | _experiments.GC_MEDA_FUNCTIONS | GAEA_FUNCTIONS


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_minimum_is_zero_and_lies_in_the_box(name):
    function, low, high = FUNCTIONS[name]
    best = np.full(10, MINIMISERS.get(name, 0.0))
    assert (low <= best).all() and (best <= high).all()
    assert abs(function(best[None])[0]) < 1e-10
    rng = np.random.default_rng(0)
    nearby = np.clip(best + 1e-3 * rng.standard_normal((200, 10)), low, high)
    assert (function(np.vstack([nearby, rng.uniform(low, high, (2000, 10))])) > 0).all()


@pytest.mark.parametrize(
    ("function", "value"),
    [
        (_functions.axis_parallel_ellipsoid, 1 + 2 * 4 + 3 * 9),
        (_functions.brown_3, 1 + 4**2 + 4**10 + 9**5),
        (_functions.cigar, 1 + 13e5),
        (_functions.cosine_mixture, 14.4),
        (_functions.elliptic, 1 + 4e3 + 9e6),
        (_functions.rastrigin, 14),
        (_functions.rosenbrock, rosen([1, -2, 3])),
        (_functions.schwefel_1_2, 1 + 1 + 4),
        (_functions.schwefel_2_21, 3),
        (_functions.schwefel_2_22, 6 + 6),
        (_functions.zakharov, 14 + 3**2 + 3**4),
    ],
)
def test_worked_values(function, value):
    assert function(np.array([[1.0, -2.0, 3.0]]))[0] == pytest.approx(value)


def test_a_shift_moves_the_minimiser_inside_the_box_and_depends_on_the_seed():
    identity = Problem(lambda X: X, cube(-10, 10, 50))
    first, again, other = (-shifted(identity, s).function(np.zeros(50)) for s in (0, 0, 1))
    assert 6 < np.abs(first).max() <= 8
    assert (first == again).all() and (first != other).all()


@pytest.mark.parametrize("name", _placement.FUNCTIONS)
def test_placements_put_the_minimum_where_they_say(name):
    centred, corner, far = (_placement.placed(name, where, 0) for where in _placement.PLACEMENTS)
    middle = far.bounds.mean(axis=1)
    assert np.abs(middle) == pytest.approx(1000 * np.ptp(far.bounds, axis=1))
    near_corner = 0.9 * corner.bounds[:, 1] * np.sign(middle)
    for problem, x in [(centred, np.zeros(10)), (corner, near_corner), (far, middle)]:
        assert abs(problem.function(x[None])[0]) < 1e-12


def test_cec2013_reaches_the_stated_minimum_at_the_suites_shift():
    pytest.importorskip("pygmo")
    # Every function has the same minimiser, which the sphere's differences give away.
    sphere, steps = _suites.cec2013(1, 10).function, 50 * np.eye(10)
    best = (sphere(-steps) - sphere(steps)) / 200
    for number in range(1, 29):
        problem = _suites.cec2013(number, 10)
        assert problem.function(best[None])[0] == pytest.approx(problem.minimum, abs=1e-2)


def test_cec2014_agrees_with_a_second_implementation():
    pytest.importorskip("pygmo")
    minionpy = pytest.importorskip("minionpy")
    X = np.random.default_rng(0).uniform(-100, 100, (3, 30))
    for number in range(1, 31):
        problem, other = _suites.cec2014(number, 30), minionpy.CEC2014Functions(number, 30)
        assert problem.function(X) == pytest.approx(other(X.tolist()))
        assert problem.minimum == other.f_opt


@pytest.mark.parametrize("paper", EXPERIMENTS)
def test_every_published_row_has_an_experiment(paper):
    run = {
        (VARIANTS[name][0], case)
        for experiment in EXPERIMENTS[paper]
        for name in experiment.solvers
        for case in experiment.cases
    }
    assert set() < _experiments.published(paper).keys() <= run


@pytest.mark.parametrize(
    ("published", "limit"),
    [
        (Published(0, 0), 1e-8),
        (Published(1, 4), 9),
        (Published(1, 0.1), 3),
        (Published(2, None), 6),
    ],
)
def test_the_match_rule(published, limit):
    assert published.is_matched_by(0.99 * limit)
    assert not published.is_matched_by(1.01 * limit)

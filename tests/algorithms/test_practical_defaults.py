"""The practical defaults against what goes wrong with small populations."""

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from eda_adapters import AAVSEDA, EDAFL, GAEA, GCMEDA, EDcDE, Problem, Results

FIVE = [GAEA, EDAFL, GCMEDA, EDcDE, AAVSEDA]


def batches(algorithm, problem, function):
    """Run a bare search, and yield it with each batch of points and values."""
    rng = np.random.default_rng(0)
    search = algorithm.start(problem, rng)
    while True:
        points = search.sample(np.arange(search.batch_size), rng).clip(-1, 1)
        values = function(points)
        yield search, points, values
        search.update(Results(points.copy(), values.copy(), np.ones(len(points), dtype=bool)), rng)


def region(centre, radius, dimension):
    return Problem(np.full(dimension, centre - radius), np.full(dimension, centre + radius))


def sphere(centre):
    return lambda points: ((points - centre) ** 2).sum(axis=1)


@pytest.mark.parametrize("cls", [AAVSEDA, GCMEDA])
def test_memory_carries_a_small_population_down_a_long_slope(cls):
    def best(algorithm):
        run = batches(algorithm, region(-0.5, 1e-3, 2), sphere(0.5))
        return min(next(run)[2].min() for _ in range(300))

    assert best(cls()) < 1e-6
    assert best(cls(memory=False)) > 1e-3


@pytest.mark.parametrize("cls", FIVE)
def test_moving_the_problem_moves_the_search(cls):
    here, there = (batches(cls(), region(c, 0.01, 3), sphere(c + 0.005)) for c in (0, 0.5))
    for _ in range(8):
        assert_allclose(next(here)[1] + 0.5, next(there)[1], atol=1e-6)


@pytest.mark.parametrize("cls", FIVE)
def test_sampling_takes_any_slots_and_changes_nothing(cls):
    run = batches(cls(), region(0, 1, 3), sphere(0.3))
    for _ in range(8):
        search = next(run)[0]
        twin, slots = copy.deepcopy(search), np.array([search.batch_size - 1, 0, 0, 0])
        search.sample(slots[1:], np.random.default_rng(1))
        drawn = search.sample(slots, np.random.default_rng(2))
        assert_array_equal(drawn, twin.sample(slots, np.random.default_rng(2)))
        assert search.probing or len(np.unique(drawn[1:], axis=0)) > 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dimension", [1, 6])
@pytest.mark.parametrize("radius", [0, 1e-300, 1e-160, 1e-17, 0.5])
@pytest.mark.parametrize("cls", FIVE)
def test_collapsed_populations_and_extreme_values_stay_finite(cls, radius, dimension):
    rng = np.random.default_rng(0)
    functions = [
        lambda points: np.full(len(points), 1e140),
        lambda points: rng.choice([-1e52, 0, 5e-324, 1e-160, 1e140], len(points)),
        lambda points: np.abs(points).sum(axis=1),
    ]
    for algorithm in (cls(), cls.paper(population_size=4)):
        for function, centre in zip(functions, [0.1, 0, 0], strict=True):
            run = batches(algorithm, region(centre, radius, dimension), function)
            assert all(np.isfinite(next(run)[1]).all() for _ in range(22))


def test_islands_follow_the_budget_and_the_restarts():
    def shape(algorithm, **hints):
        problem = Problem(-np.ones(10), np.ones(10), **hints)
        search = algorithm.start(problem, np.random.default_rng(0))
        return search.batch_size // search.size, search.size

    assert shape(GCMEDA()) == (1, 18)
    assert shape(GCMEDA(), restart=4) == (3, 96)
    assert shape(GCMEDA(), budget=10**6) == (5, 90)
    assert shape(GCMEDA(islands=4)) == (4, 18)
    assert shape(GCMEDA(population_size=30), budget=10**6) == (1, 30)


@pytest.mark.parametrize(
    ("cls", "name", "value"),
    [
        *((cls, "population_size", 3) for cls in FIVE),
        *((cls, "selection_ratio", 0) for cls in FIVE),
        (EDAFL, "partitions", 0),
        (EDAFL, "intervals", 1),
        (EDAFL, "sample_precision", 0),
        (GCMEDA, "islands", 0),
        (GCMEDA, "migration_interval", 1.5),
        (EDcDE, "share_decay", 1.1),
        (EDcDE, "mutation", "best"),
        (AAVSEDA, "enlargement", 0.5),
        (AAVSEDA, "weights", "fitness"),
    ],
)
def test_a_bad_setting_is_named(cls, name, value):
    with pytest.raises(ValueError, match=name):
        cls.paper(**{name: value})

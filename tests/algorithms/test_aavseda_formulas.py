"""AAVS-EDA's equations, and the memory of the practical defaults."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from eda_adapters import AAVSEDA, Problem, Results
from eda_adapters.algorithms._aavseda import probes, slopes
from eda_adapters.models._gaussian import Gaussian, scatter
from eda_adapters.models._memory import Memory, success, uniform_moments

#: The best four have the mean (0.1, 0) and the variances 0.005 and 0.02.
POINTS = [[0.0, 0], [0.2, 0], [0.1, 0.2], [0.1, -0.2], *[[0.9, 0.9]] * 4]
VALUES = np.arange(8.0)


def results(values, points=None, lost=()):
    own = ~np.isin(np.arange(len(values)), lost)
    points = np.zeros((len(values), 2)) if points is None else np.array(points)
    return Results(points, np.array(values, dtype=float), own)


def started(**settings):
    rng = np.random.default_rng(0)
    algorithm = AAVSEDA.paper(population_size=8, selection_ratio=0.5, **settings)
    search = algorithm.start(Problem(-np.ones(2), np.ones(2)), rng)
    search.update(results(VALUES, POINTS), rng)
    return search, rng


def test_scatter_agrees_with_numpy():
    rng = np.random.default_rng(0)
    points, weights = rng.normal(size=(20, 3)), rng.dirichlet(np.ones(20))
    expected = np.cov(points.T, aweights=weights, bias=True)
    assert_allclose(scatter(points, weights @ points, weights), expected)


def test_samples_have_the_covariance():
    covariance = np.array([[4, 1, -1], [1, 2, 0.5], [-1, 0.5, 1]])
    points = Gaussian(np.arange(3.0), covariance).sample(50_000, np.random.default_rng(0))
    assert_allclose(points.mean(axis=0), [0, 1, 2], atol=0.04)
    assert_allclose(np.cov(points.T), covariance, atol=0.08)


def test_a_negative_eigenvalue_becomes_zero():
    assert_array_equal(Gaussian(np.zeros(2), np.diag([-1e-20, 1])).variances, [0, 1])


def test_probes_are_mirrored_on_the_axes_with_the_eigenvalues_as_variances():
    model, rng = Gaussian(np.ones(2), np.array([[5.0, 4], [4, 5]])), np.random.default_rng(0)
    steps = np.array([probes(model, rng) for _ in range(2000)]) - 1
    assert not steps[:, 0].any()
    assert_allclose(steps[:, 1:3], -steps[:, 3:], atol=1e-12)
    assert_allclose(steps[:, 1, 0], -steps[:, 1, 1], atol=1e-12)
    assert_allclose(steps[:, 2, 0], steps[:, 2, 1], atol=1e-12)
    assert_allclose((steps[:, 1:3] ** 2).sum(axis=2).mean(axis=0), [1, 9], rtol=0.1)


def test_only_a_mean_strictly_between_its_probes_is_a_slope():
    # Rising, falling, a valley, a ridge, a tie.
    values = [5, *[4, 6, 6, 4, 5], *[6, 4, 7, 3, 6]]
    assert_array_equal(slopes(results(values)), [True, True, False, False, False])
    assert_array_equal(slopes(results(values, lost=[6])), [False, True, False, False, False])
    assert not slopes(results(values, lost=[0])).any()


def test_a_slope_enlarges_its_own_variance_and_probes_stay_out_of_the_population():
    search, rng = started()
    assert (search.probing, search.batch_size) == (True, 5)
    search.update(results([-5, -6, -4, -4, -4]), rng)
    assert (search.probing, search.batch_size) == (False, 7)
    assert_allclose(search.model.mean, [0.1, 0], atol=1e-15)
    assert_allclose(search.model.variances, [1.7 * 0.005, 0.02])
    assert search.elite_value == 0


@pytest.mark.parametrize(
    ("monitor", "change", "factor"),
    [(True, -0.5, 1), (True, 0, 1 / 1.7), (True, 0.5, 1 / 1.7), (False, 0.5, 1)],
)
def test_the_monitor_shrinks_unless_the_average_improves(monitor, change, factor):
    search, rng = started(scaling=False, monitor=monitor)
    assert not search.probing
    # With the elite, these are the first population again.
    search.update(results(VALUES[1:] + change, POINTS[1:]), rng)
    assert_allclose(search.model.variances, factor * np.array([0.005, 0.02]))


def test_success_agrees_with_the_mann_whitney_statistic():
    old, new = np.random.default_rng(0).integers(6, size=(2, 15)).astype(float)
    wins = stats.mannwhitneyu(old, new).statistic
    assert success(np.sort(old), new) == pytest.approx(2 * wins / 15**2 - 1)


def test_memory_averages_and_follows_success():
    memory = Memory(4, np.full(2, 0.5))  # the rate is 2 / (2 + 36 / 6)
    old, new = 0.04 * np.eye(4), 0.08 * np.eye(4)
    assert memory.combine(old, new, np.array([3.0, 4]))[0, 0] == pytest.approx(0.05)
    better = memory.combine(old, new, np.array([1.0, 2]))
    assert better[0, 0] == pytest.approx(0.05 * np.exp(0.75 * 0.7))
    worse = memory.combine(old, new, np.array([5.0, 6]))
    assert worse[0, 0] == pytest.approx(0.05 * np.exp(0.75 * -1.3))
    assert memory.combine(np.eye(4), np.eye(4), np.zeros(2)).max() == pytest.approx(1)


def test_memory_starts_from_the_moments_of_the_start_region():
    mean, covariance = uniform_moments(np.array([-1, 0.2]), np.array([1, 0.4]))
    region = stats.uniform([-1, 0.2], [2, 0.2])
    assert_allclose(mean, region.mean())
    assert_allclose(covariance, np.diag(region.var()))

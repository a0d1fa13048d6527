"""GAEA's equations and its Gaussian copula, against SciPy and worked values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from eda_adapters import GAEA, Problem, Results
from eda_adapters.algorithms._gaea import alopex_probabilities
from eda_adapters.models._gaussian_copula import GaussianCopula, correlation_factor, kendall_tau

POINTS = [[0.0, 0.1], [0.2, 0.5], [0.4, 0.3], [0.9, -0.9], [-0.8, 0.8]]
VALUES = [1.0, 3.0, 4.0, 5.0, 4.5]


def tell(search, points, values):
    results = Results(np.array(points), np.array(values), np.ones(len(values), dtype=bool))
    search.update(results, np.random.default_rng(0))


def started(**settings):
    algorithm = GAEA.paper(population_size=5, **settings)
    search = algorithm.start(Problem(-np.ones(2), np.ones(2)), np.random.default_rng(0))
    tell(search, POINTS, VALUES)
    return search


@pytest.mark.parametrize("count", [2, 3, 40, 41])
def test_kendall_tau_agrees_with_scipy(count):
    points = np.random.default_rng(0).normal(size=(count, 4)).cumsum(axis=1)
    expected = [[stats.kendalltau(a, b).statistic for a in points.T] for b in points.T]
    assert_allclose(kendall_tau(points), expected, atol=1e-12)


def test_tied_pairs_count_as_zero():
    # Of six pairs, four are concordant, one is discordant and one is tied.
    points = np.array([[1.0, 1, 7], [2, 3, 7], [2, 4, 7], [3, 3.5, 7]])
    assert_allclose(kendall_tau(points), [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]])


def test_a_large_selection_still_recovers_the_correlation():
    points = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 5000)
    assert np.sin(np.pi / 2 * kendall_tau(points))[0, 1] == pytest.approx(0.8, abs=0.06)


def test_an_indefinite_correlation_is_repaired():
    # Its eigenvalues are 1.9, 1.9 and -0.8. Without the last, the matrix is 1.9 (I - J/3).
    factor = correlation_factor(1.9 * np.eye(3) - 0.9)
    assert_allclose(factor @ factor.T, 1.5 * np.eye(3) - 0.5, atol=1e-12)


def test_samples_have_the_marginals_and_the_correlation():
    model = GaussianCopula(
        np.array([1.0, -2]), np.array([0.5, 3]), np.array([[1, -0.6], [-0.6, 1]])
    )
    points = model.sample(20_000, np.random.default_rng(0))
    assert stats.kstest(points[:, 0], stats.norm(1, 0.5).cdf).pvalue > 0.001
    assert stats.kstest(points[:, 1], stats.norm(-2, 3).cdf).pvalue > 0.001
    assert np.corrcoef(points.T)[0, 1] == pytest.approx(-0.6, abs=0.02)


@pytest.mark.parametrize(
    ("kind", "weights"),
    [("fitness", [4, 2, 1]), ("equal", [1, 1, 1]), ("log-rank", [1.252763, 0.559616, 0.154151])],
)
def test_the_copula_is_fitted_to_the_weighted_selection(kind, weights):
    model, selected = started(weights=kind).model, np.array(POINTS[:3])
    mean = np.average(selected, axis=0, weights=weights)
    assert_allclose(model.mean, mean, rtol=1e-5)
    assert_allclose(model.deviation**2, ((selected - mean) ** 2).sum(axis=0) / 2, rtol=1e-5)
    assert model.correlation[0, 1] == pytest.approx(0.5)  # τ = 1/3, and sin(π/6)


def test_the_best_samples_replace_the_worst_points():
    search = started(replacement_ratio=0.4)
    tell(search, np.zeros((5, 2)), [9.0, 7, 8, 6, 10])
    assert sorted(search.values) == [1, 3, 4, 6, 7]


def test_alopex_probabilities():
    # C = [[2, 4, 0], [-6, -2, 0]], so T = [4, 3, 0].
    found = alopex_probabilities(np.array([[1.0, -2, 0], [-3, 1, 0]]), np.array([2.0, -2]))
    assert_allclose(found, special.expit([[-2 / 4, -4 / 3, 0], [6 / 4, 2 / 3, 0]]))


def test_an_alopex_step_follows_the_difference_with_that_probability():
    search = started(copula=False)
    trials = search.sample(np.zeros(20_000, dtype=int), np.random.default_rng(1))
    lengths = (trials - POINTS[0]) / search.differences[0]
    assert_allclose((lengths > 0).mean(axis=0), search.probabilities[0], atol=0.015)
    assert stats.kstest(np.abs(lengths).ravel(), "uniform").pvalue > 0.001
    assert abs(np.corrcoef(lengths.T)[0, 1]) < 0.03


def test_a_trial_replaces_only_its_own_parent_and_only_if_better():
    search = started(copula=False)
    tell(search, np.zeros((5, 2)), [2.0, 2, 4, 6, 0])
    assert_array_equal(search.values, [1, 2, 4, 5, 0])
    assert_array_equal(search.points, [POINTS[0], [0, 0], POINTS[2], POINTS[3], [0, 0]])

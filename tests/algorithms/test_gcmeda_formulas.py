"""GC-mEDA's correlation, its islands and its rules of migration."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from eda_adapters import GCMEDA, Problem, Results
from eda_adapters.algorithms._gcmeda import immigrant_share, migrate
from eda_adapters.models._gaussian_copula import (
    GaussianCopula,
    blend,
    correlation_factor,
    spearman_rho,
)


def model(mean, deviation=1.0, rho=0.0):
    correlation = np.array([[1, rho], [rho, 1]])
    return GaussianCopula(np.full(2, float(mean)), np.full(2, deviation), correlation)


@pytest.mark.parametrize("decimals", [0, 12])
def test_spearman_agrees_with_scipy_with_and_without_ties(decimals):
    points = np.random.default_rng(0).normal(size=(30, 4)).cumsum(axis=1).round(decimals)
    assert_allclose(spearman_rho(points), stats.spearmanr(points).statistic)


def test_a_constant_column_is_uncorrelated():
    assert_allclose(spearman_rho(np.array([[1.0, 5, 2], [2, 5, 1]]))[0], [1, 0, -1])


@pytest.mark.parametrize("shape", [(2, 5), (6, 20), (100, 100)])
def test_the_singular_correlation_of_few_points_is_factored_exactly(shape):
    points = np.random.default_rng(0).normal(size=shape)
    points[:, 1], points[:, 3] = points[:, 0], 7
    rho = spearman_rho(points)
    factor = correlation_factor(rho, semidefinite=True)
    assert_allclose(factor @ factor.T, rho, atol=1e-12)


def test_blending_gives_the_moments_of_the_mixture():
    blended = blend(model(0, 1.0, 0.8), model(4, 3.0, -0.4), 0.25)
    parts = [stats.Normal(mu=0, sigma=1), stats.Normal(mu=4, sigma=3)]
    mixture = stats.Mixture(parts, weights=[0.75, 0.25])
    assert_allclose(blended.mean, mixture.mean())
    assert_allclose(blended.deviation, mixture.standard_deviation())
    assert blended.correlation[0, 1] == pytest.approx(0.5)


def test_a_model_keeps_the_covariance_it_was_made_from():
    covariance = np.array([[4.0, -3, 0], [-3, 9, 0], [0, 0, 0]])
    made = GaussianCopula.from_covariance(np.zeros(3), covariance)
    assert made.correlation[0, 1] == pytest.approx(-0.5)
    assert_allclose(made.covariance(), covariance)


@pytest.mark.parametrize(
    ("resident", "immigrant", "share"),
    [
        (3, 1, 0.75),
        (2, 2, 0.5),
        (1, 3, 0.1),
        (1, 0, 1),
        (0, 0, 0.5),
        (-1, -3, 0.75),
        (-3, -1, 0.1),
        (1, -1, 1),
        (1e140, 1, 1),
    ],
)
def test_the_immigrants_share(resident, immigrant, share):
    assert immigrant_share(resident, immigrant) == pytest.approx(share)


@pytest.mark.parametrize(
    ("means", "expected"),
    [([8], [8]), ([0, 8], [4, 4]), ([0, 0, 0, 8, 0], [0, 0, 4, 2, 2])],
)
def test_each_neighbour_sends_its_unblended_model_once(means, expected):
    blended = migrate([model(mean) for mean in means], np.ones(len(means)))
    assert_allclose([found.mean[0] for found in blended], expected)


def test_islands_are_apart_until_they_migrate():
    rng = np.random.default_rng(0)
    algorithm = GCMEDA.paper(population_size=50, islands=2, migration_interval=2)
    search = algorithm.start(Problem(-np.ones(3), np.ones(3)), rng)
    points = rng.normal(np.repeat([-0.5, 0.5], 50)[:, None], 0.01, (100, 3))
    results = Results(points, np.arange(100.0), np.ones(100, dtype=bool))

    search.update(results, rng)
    for found, selected in zip(search.models, [points[:10], points[50:60]], strict=True):
        assert_allclose(found.mean, selected.mean(axis=0))
        assert_allclose(found.deviation, stats.tstd(selected))
        assert_allclose(found.correlation, stats.spearmanr(selected).statistic)
    drawn = search.sample(np.array([99, 0, 50, 49, 0]), rng)
    assert_allclose(drawn[:, 0], [0.5, -0.5, 0.5, -0.5, -0.5], atol=0.1)

    search.update(results, rng)  # the islands' mean values are 4.5 and 54.5
    assert_allclose(search.models[0].mean, -0.5 + 0.1, atol=0.02)
    assert_allclose(search.models[1].mean, 0.5 - 54.5 / 59, atol=0.02)

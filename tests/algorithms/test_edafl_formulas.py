"""EDA-FL's copula, filter and knowledge gradient, against direct calculations."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

from eda_adapters import EDAFL, Problem, Results
from eda_adapters.algorithms._edafl import diagonals, gain
from eda_adapters.models._empirical_copula import EmpiricalCopula, GridCopula, MixedMarginals
from eda_adapters.models._knowledge_gradient import IntervalBeliefs


def start(algorithm, dimension=2):
    rng = np.random.default_rng(0)
    return algorithm.start(Problem(-np.ones(dimension), np.ones(dimension)), rng), rng


def step(search, rng, function=lambda points: (points**2).sum(axis=1), own=True):
    points = search.sample(np.arange(search.batch_size), rng).clip(-1, 1)
    values = function(points)
    search.update(Results(points.copy(), values.copy(), np.full(len(points), own)), rng)
    return points, values


def test_marginals_interpolate_between_the_points_and_the_bounds():
    ordered = np.array([[-0.9, 0.1], [-0.2, 0.2], [0.3, 0.25], [0.8, 0.6]])
    marginals = MixedMarginals(ordered, -np.ones(2), np.ones(2))
    u = np.tile(np.linspace(0, 1, 501)[:, None], 2)
    for d, column in enumerate(ordered.T):
        cdf = stats.norm(*stats.norm.fit(column)).cdf
        inner = np.linspace(cdf(column[0]), cdf(column[-1]), 4)
        assert_allclose(marginals.probabilities(np.arange(4)[:, None])[:, d], inner)
        expected = np.interp(u[:, d], [cdf(-1), *inner, cdf(1)], [-1, *column, 1])
        assert_allclose(marginals.quantiles(u)[:, d], expected, atol=1e-12)


def invert_conditionals(cells, partitions, uniforms):
    """Conditional sampling, one variable at a time, from the counts of the matching cells."""
    u = []
    for d, target in enumerate(uniforms):
        counts = np.bincount(cells[:, d], minlength=partitions)
        cumulative = np.concatenate([[0], counts.cumsum()]) / len(cells)
        u.append(np.interp(target, cumulative, np.linspace(0, 1, partitions + 1)))
        cells = cells[cells[:, d] == int(u[-1] * partitions)]
    return u


@pytest.mark.parametrize(
    ("count", "dimension", "partitions"),
    [(2, 1, 2), (5, 3, 1), (30, 4, 2), (30, 5, 3), (9, 500, 2)],
)
def test_conditional_sampling_inverts_the_cell_counts(count, dimension, partitions):
    rng = np.random.default_rng(0)
    u, uniforms = rng.random((count, dimension)), rng.random((20, dimension))
    cells = (u * partitions).astype(int)
    expected = [invert_conditionals(cells, partitions, row) for row in uniforms]
    assert_allclose(GridCopula(u, partitions).transform(uniforms), expected, atol=1e-8)


def test_the_model_keeps_a_dependence_and_a_collapsed_variable():
    rng = np.random.default_rng(0)
    x = rng.normal(0, 0.1, 200)
    model = EmpiricalCopula(np.column_stack([x, -x, np.full(200, 0.1)]), 8, -np.ones(3), np.ones(3))
    points = model.transform(rng.random((2000, 3)))
    assert stats.ks_2samp(points[:, 0], x).pvalue > 0.01
    assert stats.spearmanr(points[:, 0], points[:, 1]).statistic < -0.95
    assert_array_equal(points[:, 2], 0.1)


@pytest.mark.parametrize(("dimension", "counts"), [(10, {1}), (30, {3}), (5, {0, 1}), (15, {1, 2})])
def test_a_tenth_of_each_diagonal_is_random(dimension, counts):
    scales = diagonals((4000, dimension), 0.9, 0.1, np.random.default_rng(0))
    drawn = scales != 0.9
    assert set(drawn.sum(axis=1)) == counts
    assert_allclose(drawn.mean(axis=0), 0.1, atol=0.02)
    assert stats.kstest(scales[drawn], "uniform").pvalue > 0.001


def test_predictions_add_a_scaled_difference_to_the_best_point():
    search, rng = start(EDAFL.paper(population_size=5, learning=False, random_scale_ratio=0))
    step(search, rng)
    step(search, rng)
    points, values = search.population
    best = points[values.argmin()]
    expected = {
        tuple((best + 0.9 * (a - b)).round(9)) for a, b in itertools.permutations(points, 2)
    }
    assert set(map(tuple, search.sample(np.zeros(500, dtype=int), rng).round(9))) == expected


@pytest.mark.parametrize(
    ("adaptive", "wins", "reach"), [(True, 5, np.exp(1.2)), (True, 0, 0.8), (False, 5, 1)]
)
def test_the_reach_follows_the_predictions_success(adaptive, wins, reach):
    search, rng = start(EDAFL.paper(population_size=10, learning=False, adaptive_reach=adaptive))
    step(search, rng)
    step(search, rng)
    step(search, rng, lambda points: np.where(np.arange(10) < wins, -1.0, 9.0))
    assert search.reach == pytest.approx(reach)


def test_gain():
    errors = np.array([[1.0, -2], [3, 4]])
    assert_allclose(gain(errors, np.array([1.0, 3])), [4 / 20, 2 / 20])
    assert_allclose(gain(errors, np.array([-1.0, -3])), [-4 / 20, -2 / 20])
    assert gain(errors, np.array([1.0, -1])) is None
    assert gain(0 * errors, np.array([1.0, 3])) is None


def test_revision_uses_the_previous_generations_gain():
    settings = {"revised_predictions": 0.5, "revised_samples": 0.2}
    search, rng = start(EDAFL.paper(population_size=10, learning=False, **settings))
    generations = []
    for _ in range(2):
        step(search, rng)
        x, fx = search.population
        z, fz = step(search, rng)
        generations.append((x, fx, z[fz.argsort()], np.sort(fz)))

    x, fx, z, fz = generations[0]
    errors = x[0] - z[:2]
    g = 0.01 * errors.sum(axis=0) / np.abs(errors).sum() / (fz[:2] - fx[0]).mean()
    x, fx, z, fz = generations[1]
    expected = [*(x[i] + g * (fz[0] - fx[i]) for i in range(3)), z[0] + g * (fx[0] - fz[0])]
    assert_allclose(search.sample(np.arange(10, search.batch_size), rng), expected)


@pytest.mark.parametrize(
    ("settings", "sizes"),
    [
        ({}, [400, 160, 16, 400, 160, 16, 401]),
        ({"decisions": 2}, [400, 160, 16, 16, 400]),
        ({"learning": False}, [400, 160, 400, 160, 401]),
        ({"learning": False, "filtering": False}, [400, 160, 160, 160]),
    ],
)
def test_the_batches_of_a_generation(settings, sizes):
    search, rng = start(EDAFL.paper(**settings))
    assert [len(step(search, rng)[0]) for _ in sizes] == sizes


def test_stand_ins_teach_nothing_about_intervals():
    search, rng = start(EDAFL.paper())
    step(search, rng)
    step(search, rng, own=False)
    assert search.phase == "predict"


def test_learning_samples_the_interval_that_is_least_certain():
    search, rng = start(EDAFL.paper(), dimension=1)
    step(search, rng)
    step(search, rng, lambda points: 100 * np.minimum(points[:, 0] + 0.2, 0))
    assert (step(search, rng)[0] < 0.1).all()


def beliefs():
    intervals = np.array([[0], [0], [1], [1], [2], [2]])
    return IntervalBeliefs(intervals, np.array([0.0, 4, 0, 6, 4, 6]), 4, 0.1)


def test_the_prior_and_its_update():
    found = beliefs()
    assert_allclose(found.means[:, 0], [2, 3, 5, 10 / 3])
    assert_allclose(found.variances[:, 0], [4, 9, 1, 56 / 9])
    found.observe(np.array([0]), 9.0)
    assert_allclose(found.means[:2, 0], [(2 / 4 + 0.1 * 9) / (1 / 4 + 0.1), 3])
    assert_allclose(found.variances[:2, 0], [1 / (1 / 4 + 0.1), 9])


def test_the_knowledge_gradient_is_the_expected_fall_of_the_least_mean():
    found, y = beliefs(), np.linspace(-60, 60, 100_001)
    means, variances, expected = found.means[:, 0], found.variances[:, 0], []
    for j, (mean, variance) in enumerate(zip(means, variances, strict=True)):
        posterior = (mean / variance + 0.1 * y) / (1 / variance + 0.1)
        least = np.minimum(posterior, np.delete(means, j).min())
        density = stats.norm.pdf(y, mean, np.sqrt(variance + 10))
        expected.append(means.min() - integrate.trapezoid(least * density, y))
    assert_allclose(found.knowledge_gradients()[:, 0], expected, atol=1e-7)
    assert found.decide() == np.argmax(expected)


def test_a_tie_goes_to_the_better_mean():
    intervals = np.array([[0, 1], [0, 1], [1, 0], [1, 0]])
    assert_array_equal(
        IntervalBeliefs(intervals, np.array([4.0, 6, 0, 2]), 2, 0.1).decide(), [1, 0]
    )

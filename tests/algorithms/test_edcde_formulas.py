"""EDcDE's equations, against worked values."""

import itertools
from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from eda_adapters import EDcDE, Problem, Results
from eda_adapters.algorithms._edcde import guided_base, logistic
from eda_adapters.algorithms._pairs import distinct_others

POINTS = np.random.default_rng(0).uniform(-1, 1, (5, 4))
FIRST_SLOT = np.zeros(20_000, dtype=int)


def tell(search, points, values):
    results = Results(points.copy(), np.array(values), np.ones(5, dtype=bool))
    search.update(results, np.random.default_rng(0))


def started(**settings):
    algorithm = EDcDE.paper(population_size=5, selection_ratio=0.6, **settings)
    search = algorithm.start(Problem(-np.ones(4), np.ones(4)), np.random.default_rng(0))
    tell(search, POINTS, [4.0, 3, 2, 1, 0])
    return search


def test_the_chaotic_parameters_and_the_de_share():
    search = started()
    assert_allclose([search.scale, search.crossover, search.decision], [[0.84], [0.5376], [0.64]])
    assert search.de_share == pytest.approx(0.207)
    for _ in range(99):
        tell(search, POINTS, [9.0] * 5)
    assert search.de_share == pytest.approx(0.9 - 0.7 * 0.99**100)


def test_the_logistic_map_leaves_its_traps():
    state = logistic(np.array([0, 0.25, 0.5, 0.75, 1, 0.1]), np.random.default_rng(0))
    assert ((state > 0) & (state < 1) & (state != 0.75)).all()
    assert state[-1] == pytest.approx(0.36)


def test_the_gaussian_is_the_maximum_likelihood_fit_of_the_truncated_set():
    search = started(initial_de_share=0, final_de_share=0)
    drawn = search.sample(FIRST_SLOT, np.random.default_rng(1))
    for column, selected in zip(drawn.T, POINTS[2:].T, strict=True):
        assert stats.kstest(column, stats.norm(*stats.norm.fit(selected)).cdf).pvalue > 0.001


def test_only_the_printed_mutation_depends_on_the_origin():
    parent, best, scale = np.array([1.0]), np.array([2.0]), np.array([0.2])
    assert guided_base(parent, best, scale, True) == pytest.approx(1.1)
    assert guided_base(parent + 10, best + 10, scale, True) == pytest.approx(1.1 + 4)
    assert guided_base(parent, best, scale, False) == pytest.approx(1.7)
    assert guided_base(parent + 10, best + 10, scale, False) == pytest.approx(1.7 + 10)


def test_trials_cross_the_parent_with_one_of_the_two_mutants():
    search = started(initial_de_share=1, final_de_share=1)  # F = 0.84, CR = 0.5376, γ = 0.64
    trials = search.sample(FIRST_SLOT, np.random.default_rng(1))
    crossed = trials != POINTS[0]
    assert crossed.any(axis=1).all()
    assert crossed.mean() == pytest.approx(0.25 + 0.75 * 0.5376, abs=0.01)

    triples = list(itertools.permutations(POINTS[1:], 3))
    random = [a + 0.84 * (b - c) for a, b, c in triples]
    guided = [1.34 * POINTS[4] + 0.34 * POINTS[0] + 0.84 * (b - c) for _, b, c in triples]
    first, second = (
        (np.isclose(trials, np.array(mutants)[:, None]) | ~crossed).all(axis=2).any(axis=0)
        for mutants in (random, guided)
    )
    assert (first ^ second).all()
    assert second.mean() == pytest.approx(0.64 / 2, abs=0.015)


def test_selection_is_greedy_and_one_to_one():
    search = started()
    tell(search, np.zeros((5, 4)), [3.5, 3, 5, -1, 1])
    assert_array_equal(search.values, [3.5, 3, 2, -1, 0])
    assert_array_equal(search.points.any(axis=1), [False, True, True, False, True])


@pytest.mark.parametrize("row", [0, 2, 4])
def test_partners_are_distinct_and_uniform(row):
    picks = distinct_others(FIRST_SLOT + row, 5, 3, np.random.default_rng(0))
    counts = Counter(map(tuple, picks.T.tolist()))
    assert set(counts) == set(itertools.permutations(set(range(5)) - {row}, 3))
    assert stats.chisquare(list(counts.values())).pvalue > 0.001

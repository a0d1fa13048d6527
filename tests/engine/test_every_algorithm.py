"""What every registered algorithm must do."""

import dataclasses
import pickle

import numpy as np
import pytest

from eda_adapters import Categorical, Float, Int, Optimizer

pytestmark = pytest.mark.filterwarnings("error")


def run(optimizer, objective, evaluations, violation=None):
    while optimizer.n_evaluations < evaluations:
        points = optimizer.ask()
        optimizer.tell(points, objective(points), violation and violation(points))
    return optimizer


def small(algorithm):
    """The algorithm with a population that converges, and goes on, within a short test."""
    return (
        dataclasses.replace(algorithm, population_size=12) if not algorithm.restarts else algorithm
    )


def sphere(points):
    return ((points - 1.5) ** 2).sum(axis=1)


HARD_OBJECTIVES = {
    "constant": lambda x, rng: np.ones(len(x)),
    "zero": lambda x, rng: np.zeros(len(x)),
    "all-nan": lambda x, rng: np.full(len(x), np.nan),
    "half-nan": lambda x, rng: np.where(x[:, 0] > 1.5, np.nan, sphere(x)),
    "random-nan": lambda x, rng: np.where(rng.random(len(x)) < 0.5, np.nan, sphere(x)),
    "huge": lambda x, rng: np.where(x[:, 0] > 0, 1e308, -1e308),
    "huge-slope": lambda x, rng: x[:, 0] / 5 * 1e308,
    "tiny": lambda x, rng: sphere(x) * 1e-300,
    "minus-inf": lambda x, rng: np.where(x[:, 0] > 4, -np.inf, sphere(x)),
    "steps": lambda x, rng: np.floor(x).sum(axis=1),
    "noisy": lambda x, rng: sphere(x) + rng.normal(size=len(x)),
    "corner": lambda x, rng: x.sum(axis=1),
}


@pytest.mark.parametrize("objective", HARD_OBJECTIVES)
def test_survives_a_hard_objective(any_algorithm, objective):
    rng, told = np.random.default_rng(0), [np.inf]

    def evaluate(points):
        assert (np.abs(points) <= 5).all()
        values = HARD_OBJECTIVES[objective](points, rng)
        told.extend(values)
        return values

    optimizer = run(Optimizer([(-5, 5)] * 2, small(any_algorithm), seed=0), evaluate, 900)
    assert optimizer.best_value == np.nanmin(told)
    assert (optimizer.best_x is None) == (objective == "all-nan")


@pytest.mark.parametrize("centre", [0.0, 1.5])
def test_runs_far_past_convergence(any_algorithm, centre):
    algorithm = dataclasses.replace(small(any_algorithm), restarts=False, surrogate=False)
    optimizer = Optimizer([(-5, 5)], algorithm, seed=0)
    assert run(optimizer, lambda x: (x[:, 0] - centre) ** 2, 15_000).best_value < 1e-2
    assert optimizer.n_restarts == 0


@pytest.mark.parametrize("dimension", [1, 2, 5])
def test_solves_a_sphere(practical_algorithm, dimension):
    optimizer = Optimizer([(-5, 5)] * dimension, practical_algorithm, seed=0)
    assert run(optimizer, sphere, 300).best_value < 1e-8


def test_beats_random_search_without_a_surrogate(any_algorithm):
    algorithm = dataclasses.replace(any_algorithm, surrogate=False)
    evaluations = 3_000 if algorithm.restarts else 40_000
    optimizer = Optimizer([(-5, 5)] * 5, algorithm, budget=evaluations, seed=0)
    random = sphere(np.random.default_rng(0).uniform(-5, 5, (evaluations, 5))).min()
    assert run(optimizer, sphere, evaluations).best_value < random / 20


def test_restarts_with_a_larger_population(practical_algorithm):
    algorithm = dataclasses.replace(practical_algorithm, surrogate=False)
    optimizer, sizes = Optimizer([(-5, 5)] * 2, algorithm, seed=0), {}
    while optimizer.n_restarts < 3:
        points = optimizer.ask()
        sizes[optimizer.n_restarts] = max(len(points), sizes.get(optimizer.n_restarts, 0))
        optimizer.tell(points, 1 + sphere(points))
        assert optimizer.n_evaluations < 50_000
    assert sizes[2] >= 2 * sizes[0]


def test_finds_the_best_feasible_point(practical_algorithm):
    optimizer = Optimizer([(-5, 5)] * 2, practical_algorithm, seed=0)
    run(optimizer, sphere, 2_500, lambda x: np.column_stack([x.sum(axis=1) - 1, -3 - x[:, 0]]))
    assert optimizer.best_violation == 0
    np.testing.assert_allclose(optimizer.best_x, [0.5, 0.5], atol=0.1)


def test_solves_a_mixed_space(practical_algorithm):
    space = {
        "rate": Float(1e-6, 1, log=True),
        "depth": Int(1, 40),
        "loss": Categorical(list("abcde")),
    }

    def loss(points):
        return [
            np.log10(p["rate"] / 1e-4) ** 2 + abs(p["depth"] - 31) + 2 * (p["loss"] != "d")
            for p in points
        ]

    best = run(Optimizer(space, practical_algorithm, seed=0), loss, 400).best_x
    assert best == {"rate": pytest.approx(1e-4, rel=0.2), "depth": 31, "loss": "d"}


def test_solves_an_all_categorical_space(any_algorithm):
    space = {f"c{i}": Categorical(range(4)) for i in range(12)}

    def wrong(points):
        return [sum(x != i % 4 for i, x in enumerate(point.values())) for point in points]

    assert run(Optimizer(space, any_algorithm, seed=0), wrong, 700).best_value == 0


def test_earlier_results_are_a_warm_start(practical_algorithm):
    algorithm = dataclasses.replace(practical_algorithm, surrogate=False)
    earlier = np.random.default_rng(0).normal(1.5, 0.5, (300, 8)).clip(-5, 5)

    def best_new_value(results, seed):
        optimizer = Optimizer([(-5, 5)] * 8, algorithm, seed=seed)
        optimizer.tell(results, sphere(results))
        return sphere(run(optimizer, sphere, len(results) + 30).ask(30)).min()

    warm, cold = (np.mean([best_new_value(r, s) for s in range(5)]) for r in (earlier, earlier[:0]))
    assert warm < 0.8 * cold


def test_settings_are_immutable_comparable_and_picklable(any_algorithm):
    twin = pickle.loads(pickle.dumps(any_algorithm))
    assert twin == any_algorithm
    assert hash(twin) == hash(any_algorithm)
    assert dataclasses.replace(twin, population_size=77) != any_algorithm
    with pytest.raises(dataclasses.FrozenInstanceError):
        twin.surrogate = False


def test_the_global_random_state_is_neither_used_nor_changed(practical_algorithm):
    results = []
    for state in (1, 2):
        np.random.seed(state)  # noqa: NPY002
        results.append(
            run(Optimizer([(-5, 5)] * 3, practical_algorithm, seed=0), sphere, 40).history
        )
        assert np.random.random() == np.random.RandomState(state).random()  # noqa: NPY002
    np.testing.assert_array_equal(*results)

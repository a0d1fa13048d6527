"""Properties of ask and tell that hold for every algorithm, space and order of results."""

import copy
import math
import pickle

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from eda_adapters import Categorical, Float, Int, Optimizer

VARIABLES = [
    Float(-5, 5),
    Float(1e-9, 1e-6),
    Float(1e12, 1e12 + 10),
    Float(-1e308, 1e308),
    Float(1e-300, 1e300, log=True),
    Float(1e-5, 1, log=True),
    Float(0, 1, step=0.1),
    Float(0.05, 1, step=0.3),
    Float(2.5, 2.5),
    Int(-3, 3),
    Int(1, 1000, log=True),
    Int(0, 100, step=7),
    Int(4, 4),
    Categorical(["a", None, (1, 2)]),
    Categorical(["only"]),
]
spaces = st.lists(st.sampled_from(VARIABLES), min_size=1, max_size=5).map(
    lambda variables: {f"v{i}": variable for i, variable in enumerate(variables)}
)
seeds = st.integers(0, 2**32)


def allows(variable, value):
    if isinstance(variable, Categorical):
        return value in variable.choices
    if type(value) is not (int if isinstance(variable, Int) else float):
        return False
    steps = (value - variable.low) / variable.step if variable.step else 0
    return variable.low <= value <= variable.high and abs(steps - round(steps)) < 1e-9


def unruly_run(optimizer, space, rng, rounds=25):
    """Shuffle, drop, repeat and invent results. Returns what was asked and what was told."""
    stranger = Optimizer(space, seed=rng)
    asked, told, waiting = [], [], []
    for _ in range(rounds):
        count = int(rng.integers(0, 9))
        points = optimizer.ask(count)
        assert len(points) == count
        asked += points
        waiting += [point for point in points if rng.random() > 0.2]
        rng.shuffle(waiting)
        cut = rng.integers(len(waiting) + 1)
        batch, waiting = waiting[:cut], waiting[cut:]
        if rng.random() < 0.3:
            batch += stranger.ask(2)
        if told and rng.random() < 0.3:
            batch.append(told[rng.integers(len(told))][0])
        values = rng.choice([*rng.normal(size=8), math.nan, math.inf], len(batch))
        optimizer.tell(batch, values)
        told += zip(batch, values, strict=True)
    return asked, told


@given(spaces, seeds)
def test_points_stay_in_the_space_and_the_best_is_the_best_told(any_algorithm, space, seed):
    optimizer = Optimizer(space, any_algorithm, seed=seed)
    asked, told = unruly_run(optimizer, space, np.random.default_rng(seed))
    assert all(allows(space[name], x) for point in asked for name, x in point.items())
    assert optimizer.n_evaluations == len(told)
    point, value = min((pair for pair in told if pair[1] < math.inf), key=lambda pair: pair[1])
    assert (optimizer.best_x, optimizer.best_value) == (point, value)


@given(spaces, seeds)
def test_the_same_seed_and_tells_give_the_same_run_across_pickling(any_algorithm, space, seed):
    first, second = (Optimizer(space, any_algorithm, seed=seed) for _ in range(2))
    for stage in range(2):
        runs = [
            unruly_run(optimizer, space, np.random.default_rng([seed, stage]), 7)[0]
            for optimizer in (first, second)
        ]
        assert runs[0] == runs[1]
        second = pickle.loads(pickle.dumps(second))


@given(seeds)
def test_the_order_within_a_tell_does_not_matter(practical_algorithm, seed):
    rng = np.random.default_rng(seed)
    ordered = Optimizer([(-5, 5)] * 2, practical_algorithm, seed=seed)
    shuffled = copy.deepcopy(ordered)
    for _ in range(6):
        points = ordered.ask()
        np.testing.assert_array_equal(points, shuffled.ask())
        values, order = np.sin(points).sum(axis=1), rng.permutation(len(points))
        ordered.tell(points, values)
        shuffled.tell(points[order], values[order])


@given(
    st.lists(
        st.sampled_from([v for v in VARIABLES[6:] if not getattr(v, "log", False)]),
        min_size=1,
        max_size=2,
    ),
    seeds,
)
def test_a_small_space_has_no_repeats_until_it_is_used_up(any_algorithm, variables, seed):
    space = {f"v{i}": variable for i, variable in enumerate(variables)}
    size = math.prod(
        len(v.choices)
        if isinstance(v, Categorical)
        else int((v.high - v.low) / (v.step or 1) + 1e-9) + 1
        for v in variables
    )
    optimizer, rng = Optimizer(space, any_algorithm, seed=seed), np.random.default_rng(seed)
    asked, waiting = [], []
    while len(asked) < size:
        points = optimizer.ask(min(int(rng.integers(1, 12)), size - len(asked)))
        asked += points
        assert optimizer.stop_reason is None
        optimizer.tell(waiting, rng.normal(size=len(waiting)))
        waiting = points
    assert len({tuple(point.values()) for point in asked}) == size
    optimizer.tell(waiting, np.zeros(len(waiting)))
    assert optimizer.stop_reason == "space_exhausted"
    assert len(optimizer.ask(3)) == 3


def test_lost_and_late_points_stall_nothing(practical_algorithm):
    optimizer = Optimizer([(-5, 5)] * 3, practical_algorithm, seed=0)
    rng, waiting = np.random.default_rng(0), []
    for _ in range(400):
        waiting += [point for point in optimizer.ask(4) if rng.random() > 0.3]
        while len(waiting) > 8:
            point = waiting.pop(rng.integers(len(waiting)))
            optimizer.tell(point, np.abs(point - 1).sum())
    assert optimizer.best_value < 0.01


def test_a_very_uneven_space_is_searched_evenly(practical_algorithm):
    optimizer = Optimizer([(1e-9, 1e-6), (1e12, 1e12 + 10)], practical_algorithm, seed=0)
    while optimizer.n_evaluations < 400:
        x = optimizer.ask()
        optimizer.tell(x, (x[:, 0] / 1e-6 - 0.3) ** 2 + ((x[:, 1] - 1e12) / 10 - 0.8) ** 2)
    assert optimizer.best_value < 1e-6

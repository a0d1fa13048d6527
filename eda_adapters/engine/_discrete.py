"""What is added to an algorithm's numeric samples: categories, and a nudge to integers."""

from dataclasses import dataclass

import numpy as np

from eda_adapters._state import Array, Indices
from eda_adapters.engine._algorithm import Algorithm, Problem, Results, Search
from eda_adapters.space._scales import Scales
from eda_adapters.space._space import Space

#: The share of points in which a stepped variable moves to a neighbouring value, at the least.
_NUDGE_RATE = 0.15


def nudge_steps(space: Space, points: Array, rng: np.random.Generator) -> None:
    """Move a few stepped coordinates by one step, in place.

    Without this, a variable freezes once the search's spread is smaller than its step.
    """
    scales = space.scales
    rows = np.flatnonzero(rng.random(len(points)) < _NUDGE_RATE)
    if not rows.size:
        return
    columns = rng.choice(scales.stepped, len(rows))
    steps = rng.choice([-1.0, 1.0], len(rows))
    points[rows, columns] = move_steps(scales, points[rows], columns, steps)


def move_steps(scales: Scales, points: Array, columns: Indices, steps: Array) -> Array:
    """The coordinate that each point gets when one of its `columns` takes a step, +1 or -1.

    A step that would leave the range goes the other way.
    """
    cells = (np.arange(len(points)), columns)
    numbers = scales.decode(points)
    blocked = numbers[cells] == np.where(steps > 0, scales.high[columns], scales.low[columns])
    numbers[cells] += np.where(blocked, -steps, steps) * scales.step[columns]
    return scales.encode(numbers)[cells]


@dataclass(frozen=True, kw_only=True)
class NoNumbers(Algorithm):
    """Takes the algorithm's place in a space without numeric variables, to pace its batches."""

    def start(self, problem: Problem, rng: np.random.Generator) -> Search:
        return _EmptySearch()


class _EmptySearch(Search):
    batch_size = 8

    def sample(self, slots: Indices, rng: np.random.Generator) -> Array:
        return np.empty((len(slots), 0))

    def update(self, results: Results, rng: np.random.Generator) -> None:
        """The category model does all the learning."""

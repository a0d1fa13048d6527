"""Running a probing search on the continuous variables of a mixed space."""

from collections.abc import Callable

import numpy as np

from eda_adapters._state import Array, Indices
from eda_adapters.engine._algorithm import Problem, Results
from eda_adapters.engine.schedules._sharing import Member


def start_on(
    free: Indices, problem: Problem, point: Array, start: Callable[[Problem, Array], Member]
) -> Member:
    """Start a search from `point` that moves only its `free` coordinates."""
    if len(free) == len(point):
        return start(problem, point)
    inner = start(Problem(problem.low[free], problem.high[free]), point[free])
    return HeldSearch(inner, point, free)


class HeldSearch(Member):
    """Lets `inner` move the `free` coordinates of `point`, and holds the others."""

    probing = True

    def __init__(self, inner: Member, point: Array, free: Indices) -> None:
        self._inner, self._point, self._free = inner, point, free
        self.batch_size = inner.batch_size

    def sample(self, slots: Indices, rng: np.random.Generator) -> Array:
        points = np.tile(self._point, (len(slots), 1))
        points[:, self._free] = self._inner.sample(slots, rng)
        return points

    def update(self, results: Results, rng: np.random.Generator) -> None:
        inner = self._inner
        inner.delay = self.delay
        inner.update(results._replace(points=results.points[:, self._free]), rng)
        self.batch_size, self.converged = inner.batch_size, inner.converged
        self.outlook, self.rough = inner.outlook, inner.rough

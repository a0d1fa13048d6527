"""A compass search on the integer and stepped variables."""

import numpy as np

from eda_adapters._state import Array, Indices
from eda_adapters.engine._algorithm import Results
from eda_adapters.engine._discrete import move_steps
from eda_adapters.engine.schedules._sharing import Member
from eda_adapters.space._scales import Scales


class StepSearch(Member):
    """Steps one of the `columns` of `point` at a time, until no step beats its `value`."""

    probing = True

    def __init__(self, scales: Scales, columns: Indices, point: Array, value: float) -> None:
        self._scales, self._columns = scales, np.repeat(columns, 2)
        self._point, self._value = point, value
        self._offer()

    def sample(self, slots: Indices, rng: np.random.Generator) -> Array:
        points = np.tile(self._point, (len(slots), 1))
        points[np.arange(len(slots)), self._moved[slots]] = self._positions[slots]
        return points

    def update(self, results: Results, rng: np.random.Generator) -> None:
        best = results.values.argmin()
        self.converged = not results.values[best] < self._value
        self._point, self._value = results.points[best], float(results.values[best])
        self._offer()

    def _offer(self) -> None:
        count = len(self._columns)
        steps = np.resize([-1.0, 1.0], count)
        positions = move_steps(self._scales, np.tile(self._point, (count, 1)), self._columns, steps)
        # At an end of its range, a variable has one move and not two.
        keep = (steps < 0) | (positions != np.roll(positions, 1))
        self._moved, self._positions = self._columns[keep], positions[keep]
        self.batch_size = len(self._moved)

"""Which variables of a mixed space a probing search moves, and which it holds."""

import numpy as np

from eda_adapters._state import Array, Indices, State
from eda_adapters.engine._discrete import move_steps
from eda_adapters.engine.schedules._schedule import Best
from eda_adapters.space._space import Space

#: Holding a variable with more steps than this slows the search: it has to move with the others.
_MOST_STEPS = 50
#: In a mixed space, the share of fresh descents that start a discrete move from the best point.
NEIGHBOURING = 0.7


class Variables(State):
    """The columns of a space by kind, leaving out those that are inactive at the best point."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self.continuous = np.flatnonzero(np.isinf(space.levels))

    @property
    def can_probe(self) -> bool:
        """Whether some variables are continuous, and the others can be held."""
        steps = self._space.levels[self._space.scales.stepped]
        return len(self.continuous) > 0 and steps.max(initial=0) <= _MOST_STEPS

    def free(self, best: Best) -> Indices:
        """The continuous columns."""
        active = self._active(self.continuous, best)
        return active if len(active) else self.continuous

    def stepped(self, best: Best) -> Indices:
        """The integer and stepped columns."""
        return self._active(self._space.scales.stepped, best)

    def discrete(self, best: Best) -> Indices:
        """The stepped columns and the categories."""
        return self._active(np.flatnonzero(np.isfinite(self._space.levels)), best)

    def choices(self, best: Best) -> Array:
        """The best point's categories."""
        choices = best.numbers[self._space.columns[self._space.dimension :]]
        return np.where(np.isnan(choices), 0.0, choices)

    def move(self, point: Array, choices: Array, column: int, rng: np.random.Generator) -> None:
        """Change one discrete variable in place: by a step, or to another choice."""
        if column < len(point):
            step = rng.choice([-1.0, 1.0], 1)
            point[column] = move_steps(self._space.scales, point[None], np.array([column]), step)[0]
        else:
            count, index = int(self._space.levels[column]), column - len(point)
            choices[index] = (choices[index] + rng.integers(1, count)) % count

    def _active(self, columns: Indices, best: Best) -> Indices:
        return columns[~np.isnan(best.numbers[self._space.columns[columns]])]

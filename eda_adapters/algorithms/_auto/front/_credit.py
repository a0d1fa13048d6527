"""Sharing the evaluations among kinds of variation, by what each has lately gained."""

import numpy as np

from eda_adapters._state import Array, Indices, State

#: Gains are remembered for about this many evaluations.
_MEMORY = 400
#: Gains shrink as a run goes on, so they are measured in a running mean that moves at this rate.
_UNIT_RATE = 0.15
#: The share that is dealt out whatever the gains, so that no kind dies out.
_FLOOR = 0.35
#: Each kind's record starts as this many tries of average success.
_PRIOR_TRIES = 3


class Credit(State):
    """Probability matching: a kind's chance follows its mean gain."""

    def __init__(self, count: int) -> None:
        self._gains, self._tries = np.zeros((2, count))
        self._unit = 0.0

    def note(self, kinds: Indices, gains: Array) -> None:
        """Take in a batch of gains, which are 0 or more."""
        count, kept = len(self._tries), (1 - 1 / _MEMORY) ** len(kinds)
        self._tries = kept * self._tries + np.bincount(kinds, minlength=count)
        self._gains = kept * self._gains
        self._unit += _UNIT_RATE * (gains.sum() - self._unit)
        if gains.any() and self._unit > 0:
            self._gains += np.bincount(kinds, gains / self._unit, count)

    def draw(self, count: int, weights: Array, rng: np.random.Generator) -> Indices:
        """`count` kinds. Their chances are scaled by `weights`."""
        average = self._gains.sum() / (self._tries.sum() + 1) + 1e-100
        rates = weights * ((self._gains + _PRIOR_TRIES * average) / (self._tries + _PRIOR_TRIES))
        chances = (_FLOOR * weights / weights.sum() + (1 - _FLOOR) * rates / rates.sum()).cumsum()
        return chances[:-1].searchsorted(rng.random(count) * chances[-1], "right")

"""What the descents have shown of the objective's minima."""

import math

import numpy as np

from eda_adapters._state import Array, State
from eda_adapters.engine.results._scores import INFEASIBLE

#: The scale of the values is the range of this many first ones, before any search has closed in.
_FIRST_SCORES = 20
#: Descents into one minimum end closer together than this share of that scale.
_SAME_MINIMUM = 1e-6
#: After this many descents into the best basin, an equally wide better one is unlikely (1 in 16).
_ENOUGH_ARRIVALS = 4
_FIRST_WAIT, _MOST_DOUBLINGS = 50, 30


class BackOff(State):
    """Noise and plateaus defeat a descent. The next one waits, and twice as long each time."""

    def __init__(self) -> None:
        self._defeats = 0

    def next_wait(self) -> int:
        """Count a defeat, and return how many evaluations to wait."""
        self._defeats += 1
        return _FIRST_WAIT * 2 ** min(self._defeats - 1, _MOST_DOUBLINGS)


class Minima(State):
    """The lowest score that descents from fresh starts have ended at, and how many ended there."""

    def __init__(self) -> None:
        self._first_scores = np.empty(0)
        self._lowest, self._arrivals = math.inf, 0

    @property
    def value_scale(self) -> float:
        """How much the first results differed."""
        scores = self._first_scores
        return (float(np.ptp(scores)) if len(scores) else 0.0) or math.inf

    @property
    def exhausted(self) -> bool:
        """Whether descents keep reaching one minimum."""
        return self._arrivals >= _ENOUGH_ARRIVALS

    def notice(self, scores: Array) -> None:
        """Take in results."""
        if len(self._first_scores) < _FIRST_SCORES:
            self._first_scores = np.append(self._first_scores, scores[scores < INFEASIBLE])

    def add(self, score: float) -> None:
        """Note where a descent from a fresh start ended."""
        if score < self._lowest - self._tolerance:
            self._arrivals = 0
        self._arrivals += score <= self._lowest + self._tolerance
        self._lowest = min(self._lowest, score)

    def compete_with(self, score: float) -> bool:
        """Whether such descents have matched `score`."""
        return self._lowest <= score + self._tolerance < math.inf

    @property
    def _tolerance(self) -> float:
        return _SAME_MINIMUM * self.value_scale

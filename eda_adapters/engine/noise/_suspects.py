"""Results that look too good to be true, and are evaluated again before a search sees them.

A search keeps its best points for good, so one very low outlier would hold it in the wrong place.
"""

import numpy as np

from eda_adapters._state import Array, Mask, State
from eda_adapters.engine._proposal import NOBODY, SEARCH, Proposal
from eda_adapters.engine.results._scores import INFEASIBLE

#: A result is compared with this many of the latest, once there are a few.
_LATEST, _FEWEST = 30, 6
#: It is suspect if its lead over the best so far exceeds this many times the best one's lead over
#: the lower third of those, and this many deviations of the noise.
_LEAD, _NOISES = 1.5, 5.0
#: The most that wait for their second evaluation.
_MOST = 4


class Suspects(State):
    """Holds back such results. The second result at a point counts, whatever it is."""

    def __init__(self, nothing: Proposal) -> None:
        self._held = nothing
        self._latest, self._best = np.empty(0), np.inf

    def next(self, pending: Proposal) -> Proposal:
        """A held point that is not `pending` again, with the ticket that it had; or none."""
        if not len(self._held):
            return self._held
        return self._held[~_same(self._held, pending).any(axis=1)][:1]

    def hold(self, told: Proposal, scores: Array, noise: float) -> Mask:
        """Take in results, and say which of them to hold back."""
        held = np.zeros(len(told), dtype=bool)
        if len(self._latest) >= _FEWEST and scores.min() < self._best:
            third = np.partition(self._latest, len(self._latest) // 3)[len(self._latest) // 3]
            lead = max(_LEAD * (third - self._best), _NOISES * noise)
            held = (scores < self._best - lead) & (told.tickets[:, SEARCH] != NOBODY)
        if len(self._held):
            again = _same(self._held, told)
            self._held, held = self._held[~again.any(axis=1)], held & ~again.any(axis=0)
        held &= held.cumsum() <= _MOST
        if held.any():
            self._held = Proposal.join([self._held, told[held]])[-_MOST:]
        passed = scores[~held & (scores < INFEASIBLE)]
        self._latest = np.append(self._latest, passed)[-_LATEST:]
        self._best = float(passed.min(initial=self._best))
        return held


def _same(first: Proposal, second: Proposal) -> Mask:
    """For each pair of rows, whether they fill one slot with one point, as far as it is active."""
    same = (first.tickets[:, None, SEARCH:] == second.tickets[:, SEARCH:]).all(axis=2)
    rows, others = same.nonzero()
    a, b = first.numbers[rows], second.numbers[others]
    same[rows, others] = (np.isclose(a, b, 1e-9, 0) | np.isnan(a + b)).all(axis=1)
    return same

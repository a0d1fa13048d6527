"""Ending the algorithm's searches once noise hides all the differences between their points."""

import numpy as np

from eda_adapters._state import Array, Indices, State
from eda_adapters.engine.noise._values import robust_deviation
from eda_adapters.engine.schedules._lane import Lane

#: A search is judged by two stretches of this many results, and so many more per variable.
_STRETCH, _PER_VARIABLE = 10, 4
#: It has stalled if its values spread less than this many deviations of the noise, and have fallen
#: by less than this share of their spread.
_SPREAD, _FALL = 1.5, 0.3


class Stalls(State):
    """Watches the latest scores of each search."""

    def __init__(self) -> None:
        self._scores: dict[int, Array] = {}

    def watch(self, lanes: list[Lane], searches: Indices, scores: Array, noise: float) -> None:
        """Take in the `scores` of these `searches`, and mark the stalled ones as converged."""
        known, self._scores = self._scores, {}
        for lane in lanes:
            latest = known.get(lane.number, scores[:0])
            # Probes are no population, and a background search never ends by itself.
            if not (lane.search.probing or getattr(lane.search, "background", False)):
                latest = np.append(latest, scores[searches == lane.number])
            stretch = max(_STRETCH + _PER_VARIABLE * lane.dimension, 2 * lane.search.batch_size)
            if len(latest) >= 2 * stretch:
                earlier, latest = latest[-2 * stretch : -stretch], latest[-stretch:]
                spread, fall = robust_deviation(latest), np.median(earlier) - np.median(latest)
                if spread < _SPREAD * noise and fall < _FALL * spread:
                    lane.search.converged = True
            self._scores[lane.number] = latest

"""Noticing that batches are too small for the workers."""

import math

from eda_adapters._warnings import warn

#: A first or last batch may be small by chance.
_FEWEST_BATCHES = 3


class Idleness:
    """Warns once if half of the `workers` or more have had no point, were all equally quick."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._batches = self._points = self._places = 0
        self._watching = workers > 2

    def note(self, points: int) -> None:
        """Hear of a batch."""
        if not self._watching:
            return
        self._batches += 1
        self._points += points
        self._places += math.ceil(points / self._workers) * self._workers
        if self._batches >= _FEWEST_BATCHES and 2 * self._points <= self._places:
            self._watching = False
            warn(
                f"most of the {self._workers} workers are idle, as a batch has "
                f"{self._points / self._batches:.1f} points on average: "
                'set the option batch_size="workers", or asynchronous=True'
            )

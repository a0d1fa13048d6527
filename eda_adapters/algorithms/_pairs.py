"""Random partners for the differences that several algorithms step along."""

import numpy as np

from eda_adapters._state import Indices


def distinct_others(rows: Indices, size: int, count: int, rng: np.random.Generator) -> Indices:
    """For each of `rows`, `count` different other rows below `size`: shape (count, len(rows))."""
    choices = size - 1 - np.arange(count)[:, None]
    picks = (rng.random((count, len(rows))) * choices).astype(np.intp)
    for later in range(count - 1, 0, -1):  # each pick skips over the ones before it
        picks[later:] += picks[later:] >= picks[later - 1]
    picks += picks >= rows
    return picks

"""Where a refinement starts, and how widely."""

import numpy as np

from eda_adapters._state import Array
from eda_adapters.engine.noise.refining._sample import Sample
from eda_adapters.space._space import Space
from eda_adapters.surrogates._quadratic import MOST_FULL_DIMENSION, term_count

#: A start's spread is that of the good ones among so many neighbours for each term of a model.
#: Good ones are within this many deviations of the noise from it.
_NEIGHBOURS, _GOOD = 3, 5.0
#: A start this near to a bound lies on it. Its spread in any direction is at least this share of
#: the variances, and this share of the start region.
_PINNED, _LEAST, _TINY = 1e-3, 0.01, 1e-7
#: The deviation of a start that knows nothing, as a share of the start region.
_WIDE = 0.2


def around(space: Space, found: Sample, row: int, noise: float) -> tuple[Array, Array]:
    """The point in this `row`, and the covariance of the good results around it."""
    dimension, (low, high) = space.dimension, space.scales.start
    start = found.points[row].copy()
    centre = start[:dimension]
    inactive = np.isnan(centre)
    centre[inactive] = (low + high)[inactive] / 2
    steps = np.nan_to_num(found.points[:, :dimension] - centre)
    lengths = ((steps / (high - low)) ** 2).sum(axis=1)
    near = lengths.argsort(kind="stable")[: _NEIGHBOURS * term_count(dimension)]
    near = near[found.scores[near].argsort(kind="stable")]
    good = int((found.scores[near] <= found.scores[row] + _GOOD * noise).sum())
    steps = steps[near[: max(good, 2 * dimension + 2)]]
    covariance = steps.T @ steps / len(steps)
    variances = covariance.diagonal().copy()
    if dimension > MOST_FULL_DIMENSION or len(steps) <= 2 * dimension:
        # The correlations are out of reach, and one point is far from the middle of the good ones.
        centre += steps[: len(steps) // 3 + 1].mean(axis=0)
        covariance = np.diag(variances)
    # Along a variable that lies on a bound, the good results tell nothing about the spread.
    pinned = np.abs(centre) > 1 - _PINNED
    least = pinned * variances.sum() / max(dimension, 1) + _LEAST * variances
    return start, covariance + np.diag(
        least + (np.where(inactive, _WIDE, _TINY) * (high - low)) ** 2
    )


def all_over(space: Space) -> tuple[Array, Array]:
    """A point and a covariance that span the start region, and favour no choice."""
    low, high = space.scales.start
    start = np.full(len(space.columns), np.nan)
    start[: space.dimension] = (low + high) / 2
    return start, np.diag((_WIDE * (high - low)) ** 2)

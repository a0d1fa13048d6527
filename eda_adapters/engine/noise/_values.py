"""Values of the objective, made fit for statistics."""

import numpy as np

from eda_adapters._state import Array, Mask
from eda_adapters.engine.results._outcomes import UNKNOWN, Outcomes
from eda_adapters.engine.results._scores import to_scores

#: The median absolute deviation of a standard normal distribution.
_NORMAL_DEVIATION = 0.6745


def valued(outcomes: Outcomes) -> Mask:
    """Which results have a value of the objective: they did not fail, nor were they cut short."""
    complete = (outcomes.handicaps == 0) & ~np.isnan(outcomes.violations)
    return complete & (outcomes.values < UNKNOWN)


def bounded(values: Array) -> Array:
    """`values` in the same order, but small enough to be squared."""
    return to_scores(Outcomes(values))


def robust_deviation(values: Array) -> float:
    """The standard deviation of normal `values`, whatever outliers they have."""
    return float(np.median(np.abs(values - np.median(values)))) / _NORMAL_DEVIATION

"""The point that a run stands by, and what is known of its value."""

import math
from typing import NamedTuple

from eda_adapters._state import Array
from eda_adapters.engine.results._archive import Archive
from eda_adapters.engine.results._outcomes import Outcomes


class Recommendation(NamedTuple):
    """A point that has been evaluated.

    Attributes
    ----------
    numbers : ndarray of shape (variables,)
        As they were told: NaN marks an inactive variable.
    outcome : Outcomes
        One row: the point's result or, with noise, the mean of its repeats.
    standard_error : float
        That of `value`. It is NaN if noise is not being handled, and inf before the first repeats.
    """

    numbers: Array
    outcome: Outcomes
    standard_error: float

    @property
    def value(self) -> float:
        return float(self.outcome.values[0])

    @property
    def violation(self) -> float:
        """The total violation: 0 if the point is feasible."""
        return float(self.outcome.violations[0])


def best_told(archive: Archive) -> Recommendation | None:
    """The best result, taken at face value. None while every evaluation has failed."""
    if archive.best_numbers is None:
        return None
    return Recommendation(archive.best_numbers.copy(), archive.best_outcome, math.nan)

"""Scores without the cliff at a constraint's boundary, for a surrogate to learn from."""

import numpy as np

from eda_adapters._state import Array
from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.engine.results._scores import INFEASIBLE

#: Larger numbers, infinite and absent ones among them, are no measurements.
HUGE = 1e50
#: A violation as large as its constraint's range costs at least this many ranges of the value,
_LEAST_WEIGHT = 2.0
#: and this many times what violations have gained on the best feasible value, on average.
_SAFETY = 2.0


def merits(outcomes: Outcomes, scores: Array) -> Array:
    """`scores`, but with value plus penalty for the results that break measured constraints.

    They stay as they are until a result is feasible, as only the violations matter before that.
    """
    constraints, values = outcomes.constraints, outcomes.values
    if not constraints.size or scores.min() > INFEASIBLE or scores.max() < INFEASIBLE:
        return scores
    table = np.where(np.abs(constraints) < HUGE, constraints, np.nan)
    low, high = np.fmin.reduce(table), np.fmax.reduce(table)
    graded = ((table > low) & (table < high)).any(axis=0)  # not a yes or no
    shares = np.where(constraints <= 0, 0.0, table / np.where(graded, high - low, np.nan))
    broken, known = shares.sum(axis=1), np.abs(values) < HUGE
    rows = np.flatnonzero((broken > 1 / HUGE) & known)
    if not rows.size:
        return scores
    gains, broken = scores.min() - values[rows], broken[rows]
    weight = _LEAST_WEIGHT * np.ptp(values[known])
    if (gains > 0).any():
        weight = max(weight, _SAFETY * gains[gains > 0].sum() / broken[gains > 0].sum())
    scores = scores.copy()
    scores[rows] = np.minimum(values[rows] + weight * broken, HUGE)
    return scores

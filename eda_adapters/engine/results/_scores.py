"""One finite number per result, ordered as results rank: feasible, infeasible, failed.

Algorithms keep scores across generations, so a score depends on its own result alone. Scores are
small enough to be subtracted and squared without overflow.
"""

import numpy as np

from eda_adapters._state import Array
from eda_adapters.engine.results._outcomes import Outcomes

#: Values up to this size are their own scores; larger ones are compressed logarithmically.
_EXACT = 1e50
#: Every feasible score lies below this, and every other score above it.
INFEASIBLE = 1e60
#: The score of NaN and +inf.
FAILED = 1e140


def to_scores(outcomes: Outcomes, values: Array | None = None) -> Array:
    """Score `outcomes`. Several objectives must come with the `values` that combine them."""
    values, violations = outcomes.values if values is None else values, outcomes.violations
    scores = values
    if not np.maximum.reduce(np.abs(values), initial=0) <= _EXACT:
        scores = np.where(values < np.inf, _compress(values, _EXACT), FAILED)
    if np.count_nonzero(violations):
        penalty = np.maximum(_compress(violations, 1e30) * 1e100, 2 * INFEASIBLE)
        scores = np.where(violations > 0, np.maximum(scores, penalty), scores)
        scores[np.isnan(violations)] = FAILED
    return scores


def comparable(ordered: Array) -> Array:
    """Of sorted scores, those of the best one's kind, whose differences mean something."""
    if ordered[-1] < INFEASIBLE:
        return ordered
    return ordered[
        : max(ordered.searchsorted(INFEASIBLE if ordered[0] < INFEASIBLE else FAILED), 1)
    ]


def _compress(values: Array, limit: float) -> Array:
    excess = (np.abs(values) / limit).clip(1, 1e300)
    return np.where(excess > 1, np.sign(values) * limit * (1 + np.log(excess)), values)

"""How finished trials rank: feasible, then pruned, then infeasible, then failed.

The engine ranks by violation after all feasible results. A pruned trial's value is not comparable
with final ones, so it gets a handicap that is smaller than any real violation.
"""

import math

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from eda_adapters.engine.results._outcomes import ABSENT, UNKNOWN, Outcomes

_LEAST_VIOLATION = 1e-20
#: asinh of any finite float lies within this bound.
_ASINH_BOUND = 711.0


def outcome(trial: FrozenTrial, sign: float, columns: dict[str, int]) -> Outcomes:
    """One row. `sign` is -1 if the study maximises, and `columns` gains new constraints' names."""
    if trial.state == TrialState.FAIL:
        return Outcomes(np.array([math.nan]))
    reported = trial.constraints
    for name in sorted(reported):  # storages need not keep their order
        columns.setdefault(name, len(columns))
    constraints = np.array([[reported.get(name, ABSENT) for name in columns]], dtype=float)
    handicap = 0.0 if all(value <= 0 for value in reported.values()) else _LEAST_VIOLATION
    if trial.state == TrialState.PRUNED:
        value, handicap = UNKNOWN, handicap or _LEAST_VIOLATION / (2 + _progress(trial, sign))
    else:
        assert trial.value is not None
        value = sign * trial.value
    return Outcomes(np.array([value]), constraints, np.array([handicap]))


def _progress(trial: FrozenTrial, sign: float) -> float:
    """Grows with the last step reported, and within a step with the merit of its value."""
    if trial.last_step is None:
        return 0.0
    value = sign * trial.intermediate_values[trial.last_step]
    if not value < math.inf:  # diverged
        return 0.0
    merit = min(-math.asinh(value), _ASINH_BOUND) / (2 * _ASINH_BOUND + 1)
    return trial.last_step + 1 + merit

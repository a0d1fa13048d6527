"""How finished trials rank: feasible, then pruned, then infeasible, then failed.

The engine ranks by violation after all feasible results. A pruned trial's value is not comparable
with final ones, so it is told as a violation that is smaller than any real one.
"""

import math

from optuna.trial import FrozenTrial, TrialState

_LEAST_VIOLATION = 1e-20
#: asinh of any finite float lies within this bound.
_ASINH_BOUND = 711.0


def outcome(trial: FrozenTrial, sign: float) -> tuple[float, float]:
    """The value to minimise and the violation. `sign` is -1 if the study maximises."""
    if trial.state == TrialState.FAIL:
        return math.nan, 0.0
    excess = [c for c in trial.constraints.values() if not c <= 0]
    violation = sum(sorted(excess)) + _LEAST_VIOLATION if excess else 0.0
    if trial.state == TrialState.PRUNED:
        return 0.0, violation or _LEAST_VIOLATION / (2 + _progress(trial, sign))
    assert trial.value is not None
    return sign * trial.value, violation


def _progress(trial: FrozenTrial, sign: float) -> float:
    """Grows with the last step reported, and within a step with the merit of its value."""
    if trial.last_step is None:
        return 0.0
    value = sign * trial.intermediate_values[trial.last_step]
    if not value < math.inf:  # diverged
        return 0.0
    merit = min(-math.asinh(value), _ASINH_BOUND) / (2 * _ASINH_BOUND + 1)
    return trial.last_step + 1 + merit

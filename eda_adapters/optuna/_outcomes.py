"""How finished trials rank: feasible, then pruned, then infeasible, then failed.

The engine ranks by violation after all feasible results. A pruned trial's value is not comparable
with final ones, so it gets a handicap that is smaller than any real violation.
"""

import math
from typing import NamedTuple

import numpy as np
from optuna import Study
from optuna.pruners import WilcoxonPruner
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from eda_adapters.engine.results._outcomes import ABSENT, UNKNOWN, Outcomes

#: A trial whose parameters have at most this many combinations stands for much of the space.
FEW_COMBINATIONS = 64
#: How many failures of such a trial are put down to chance.
EXCUSED_FAILURES = 2

_LEAST_VIOLATION = 1e-20
#: asinh of any finite float lies within this bound.
_ASINH_BOUND = 711.0


class Goal(NamedTuple):
    """How a study's numbers are to be read.

    Attributes
    ----------
    signs : tuple of float
        For each objective, -1 if it is maximised and 1 if not.
    instances : bool
        Whether a report's step names one of many test cases, and not a moment in training.
    """

    signs: tuple[float, ...]
    instances: bool

    @staticmethod
    def of(study: Study) -> "Goal":
        signs = tuple(-1.0 if d == StudyDirection.MAXIMIZE else 1.0 for d in study.directions)
        return Goal(signs, isinstance(study.pruner, WilcoxonPruner))


def outcome(trial: FrozenTrial, goal: Goal, columns: dict[str, int]) -> Outcomes:
    """One row. `columns` gains new constraints' names."""
    if trial.state == TrialState.FAIL:
        return Outcomes(np.full((1, len(goal.signs)), math.nan))
    reported = trial.constraints
    for name in sorted(reported):  # storages need not keep their order
        columns.setdefault(name, len(columns))
    constraints = np.array([[reported.get(name, ABSENT) for name in columns]], dtype=float)
    # A handicap marks a value as not final, so only a violation too small to rank gets one.
    violation = sum(max(value, 0.0) for value in reported.values())
    handicap = _LEAST_VIOLATION if 0 < violation < _LEAST_VIOLATION else 0.0
    if trial.state == TrialState.PRUNED:
        values = [UNKNOWN] * len(goal.signs)
        handicap = _LEAST_VIOLATION / (1 if violation else 2 + _progress(trial, goal))
    else:
        values = [sign * value for sign, value in zip(goal.signs, trial.values, strict=True)]
    return Outcomes(np.array([values]), constraints, np.array([handicap]))


def _progress(trial: FrozenTrial, goal: Goal) -> float:
    """Grows with how long a trial lasted, and then with the merit of what it reported."""
    if trial.last_step is None:
        return 0.0
    reports = trial.intermediate_values
    lasted, value = trial.last_step + 1, reports[trial.last_step]
    if goal.instances:  # sorted, as a sum must not depend on a storage's order
        lasted, value = len(reports), sum(reports[step] for step in sorted(reports)) / len(reports)
    value *= goal.signs[0]
    if not value < math.inf:  # diverged
        return 0.0
    return lasted + min(-math.asinh(value), _ASINH_BOUND) / (2 * _ASINH_BOUND + 1)

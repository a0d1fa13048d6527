"""Results with their points, as a refinement learns from them."""

from typing import Any

import numpy as np

from eda_adapters._state import Array, State
from eda_adapters.engine.noise._regression import Model, fit
from eda_adapters.engine.noise._tally import bounded, valued
from eda_adapters.engine.results._outcomes import Outcomes, widened
from eda_adapters.engine.results._scores import to_scores
from eda_adapters.models._ranks import normal_scores


class Sample(State):
    """A row for each result.

    Attributes
    ----------
    points : ndarray
        As they were drawn, before any rounding to steps. NaN marks an inactive variable.
    values : ndarray
        The objective, feasible or not. A result without one has its score, which is higher.
    scores : ndarray
    constraints : ndarray
    """

    def __init__(self, points: Array, values: Array, scores: Array, constraints: Array) -> None:
        self.points, self.values, self.scores, self.constraints = (
            points,
            values,
            scores,
            constraints,
        )

    @staticmethod
    def of(points: Array, outcomes: Outcomes) -> "Sample":
        scores = to_scores(outcomes)
        values = np.where(valued(outcomes), bounded(outcomes.values), scores)
        return Sample(points.copy(), values, scores.copy(), outcomes.constraints.copy())

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> "Sample":
        return Sample(
            self.points[rows], self.values[rows], self.scores[rows], self.constraints[rows]
        )

    def __add__(self, other: "Sample") -> "Sample":
        width = max(self.constraints.shape[1], other.constraints.shape[1])
        return Sample(
            np.concatenate([self.points, other.points]),
            np.concatenate([self.values, other.values]),
            np.concatenate([self.scores, other.scores]),
            np.concatenate([widened(self.constraints, width), widened(other.constraints, width)]),
        )

    def models(self, offsets: Array, choices: Array) -> tuple[Model, list[Model]]:
        """Models of the objective and of the constraints that some row breaks, in their spreads.

        The objective's is fitted to the values or to their ranks, whichever it follows better.
        Values are best near a smooth minimum. Ranks withstand outliers, failures and steep walls.
        """
        responses = np.column_stack([normal_scores(self.values), self.values])
        objective = min(fit(offsets, choices, _standard(responses, True)), key=lambda m: m.residual)
        broken = self.constraints[:, (self.constraints > 0).any(axis=0)]
        rows = ~np.isnan(broken).any(axis=1)
        if not broken.size or rows.sum() < 3:
            return objective, []
        broken, finite = broken[rows], np.isfinite(broken[rows])
        lowest = broken.min(axis=0, where=finite, initial=0).clip(min=-1e100)
        highest = broken.max(axis=0, where=finite, initial=1e-100).clip(max=1e100)
        responses = _standard(broken.clip(lowest, highest), False)
        return objective, fit(offsets[rows], choices[rows], responses)


def _standard(responses: Array, centred: bool) -> Array:
    if centred:
        responses = responses - responses.mean(axis=0)
    spreads = responses.std(axis=0)
    return responses / np.where(spreads > 0, spreads, 1)

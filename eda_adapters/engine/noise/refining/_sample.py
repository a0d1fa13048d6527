"""Results with their points, as a refinement keeps them."""

from typing import Any

import numpy as np

from eda_adapters._state import Array, State
from eda_adapters.engine.noise._values import bounded, valued
from eda_adapters.engine.results._outcomes import Outcomes, widened
from eda_adapters.engine.results._scores import to_scores


class Sample(State):
    """A row for each result.

    Attributes
    ----------
    points : ndarray
        As they were drawn, before any rounding to steps. NaN marks an inactive variable.
    values : ndarray
        The objective, feasible or not. A result without one has its score, which is higher.
    scores, constraints : ndarray
    """

    def __init__(self, points: Array, values: Array, scores: Array, constraints: Array) -> None:
        self.points, self.values = points, values
        self.scores, self.constraints = scores, constraints

    @staticmethod
    def of(points: Array, outcomes: Outcomes) -> "Sample":
        scores = to_scores(outcomes)
        values = np.where(valued(outcomes), bounded(outcomes.values), scores)
        return Sample(points, values, scores.copy(), outcomes.constraints.copy())

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> "Sample":
        parts = self.points, self.values, self.scores, self.constraints
        return Sample(*(part[rows] for part in parts))

    def __add__(self, other: "Sample") -> "Sample":
        width = max(self.constraints.shape[1], other.constraints.shape[1])
        return Sample(
            np.concatenate([self.points, other.points]),
            np.concatenate([self.values, other.values]),
            np.concatenate([self.scores, other.scores]),
            np.concatenate([widened(self.constraints, width), widened(other.constraints, width)]),
        )

"""Results with their points, and the models that they support."""

import math
from typing import Any, NamedTuple

import numpy as np

from eda_adapters._state import Array, Mask, State
from eda_adapters.engine.noise._regression import Model, fit, robust_fit
from eda_adapters.engine.noise._tally import bounded, valued
from eda_adapters.engine.results._outcomes import Outcomes, widened
from eda_adapters.engine.results._scores import INFEASIBLE, to_scores
from eda_adapters.models._ranks import normal_scores, rank_correlation
from eda_adapters.surrogates._quadratic import term_count

#: A quadratic misses high values by more than low ones. A result counts half when it lies above the
#: low ones by this share of the median's height, or by this many deviations of the noise if more.
_HIGH, _HIGH_NOISES = 0.7, 8.0
#: A result without a value counts as this many times as high, which repels a step only gently.
_MISSING = 5.0
#: While a model of the values leaves less than this share unexplained, one of the ranks has to be
#: this many times closer to be preferred.
_CLOSE, _PREFERENCE = 0.5, 1.5
#: A model of the ranks is vague if it leaves this share unexplained. With fewer than so many rows
#: for each term it is then kept frugal.
_VAGUE, _FEW_ROWS = 0.85, 4
#: A model of the noise's size takes over from a vague one if it leaves this much less unexplained,
#: and this much over its degrees of freedom.
_LOUDER, _LOUDER_BY_CHANCE = 0.02, 3.0
#: A result touches a constraint if it has less than this share of the greatest slack.
_TOUCHING = 1e-9
#: Squares of constraint values stay finite below this.
_LARGEST = 1e100


class Models(NamedTuple):
    """Models of the objective and of the constraints that some result breaks or touches.

    Each is in units of its own spread, so the objective's residual is the share that it leaves
    unexplained. `direct` models the objective in its own units, unless most results lack one.

    If `deafened`, the noise hides the objective but itself varies, and `objective` models its size.
    Noise that grows with the value is least near the minimum, where the values begin to show.
    """

    objective: Model
    constraints: list[Model]
    direct: Model | None
    deafened: bool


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

    def models(self, offsets: Array, choices: Array, noise: float, frugal: bool) -> Models:
        """The objective is fitted by its values or by their ranks, whichever a quadratic follows.

        Values are best near a smooth minimum. Ranks withstand outliers, failures and steep walls.
        """
        constraints = self._constraint_models(offsets, choices)
        values, known = self.values, self.values < INFEASIBLE
        if not known.all():  # keep only the missing values that mark a region to be left
            rows = known | ~(self.constraints > 0).any(axis=1)
            rows = known if _scattered(~known[rows], offsets[rows], choices[rows]) else rows
            if known.sum() > 2:
                values, offsets, choices = values[rows], offsets[rows], choices[rows]
                known = known[rows]
        both = [normal_scores(x) for x in (values, np.abs(values - np.median(values)))]
        ranks = _standard(np.column_stack(both))
        objective, loudness = fit(offsets, choices, ranks, frugal=True)
        vague = objective.residual > _VAGUE
        lead = objective.residual - loudness.residual
        deafened = vague and lead > _LOUDER + _LOUDER_BY_CHANCE / loudness.freedom
        if not (frugal or (vague and len(values) < _FEW_ROWS * term_count(offsets.shape[1]))):
            objective = fit(offsets, choices, ranks[:, :1], frugal=False)[0]
        else:
            frugal = True
        if 2 * known.sum() <= len(known):
            return Models(objective, constraints, None, False)
        direct, spread = _direct_model(offsets, choices, values, np.inf if vague else noise, frugal)
        limit = min(_PREFERENCE * objective.residual, _CLOSE)
        if direct.residual < spread * (limit if vague else max(limit, objective.residual)):
            objective, deafened = direct.scaled(1 / spread), False
        return Models(loudness if deafened else objective, constraints, direct, deafened)

    def plain_model(self, offsets: Array, choices: Array) -> Model:
        """A model in which all the values count alike, except outliers."""
        rows = self.values < INFEASIBLE
        rows |= rows.sum() < 3
        values = self.values[rows]
        return robust_fit(offsets[rows], choices[rows], values, False, np.ones(len(values)))[0]

    def flaws(self, offsets: Array, choices: Array) -> tuple[float, float]:
        """Two signs that the results are spread too widely for a quadratic.

        The first is the F statistic of the cubic terms that bias its slope, about 1 if none do. The
        second is the rank correlation of its errors' sizes with its values.
        """
        cubes = offsets * (offsets**2).sum(axis=1, keepdims=True)
        model = self.plain_model(offsets, choices)
        richer = self.plain_model(offsets, np.hstack([choices, cubes]))
        gain = (model.residual / richer.residual) ** 2 - 1 if richer.residual else 0.0
        rises = ((model.slope + offsets @ model.curvature / 2) * offsets).sum(axis=1)
        expected, known = model.level + rises + choices @ model.effects, self.values < INFEASIBLE
        growth = rank_correlation(np.abs(self.values - expected)[known], expected[known])
        return 1 + gain * model.freedom / max(offsets.shape[1], 1), growth

    def _constraint_models(self, offsets: Array, choices: Array) -> list[Model]:
        table = np.where(np.isfinite(self.constraints), self.constraints, 0).clip(min=-_LARGEST)
        reached = self.constraints > _TOUCHING * table.min(axis=0, initial=0)
        broken = self.constraints[:, reached.any(axis=0)]
        rows = ~np.isnan(broken).any(axis=1)
        if not broken.size or rows.sum() < 3:
            return []
        broken, finite = broken[rows], np.isfinite(broken[rows])
        lowest = broken.min(axis=0, where=finite, initial=0).clip(min=-_LARGEST)
        highest = broken.max(axis=0, where=finite, initial=1 / _LARGEST).clip(max=_LARGEST)
        broken = _standard(broken.clip(lowest, highest))
        offsets, choices = offsets[rows], choices[rows]
        # A violation that is given as 0 wherever it is met says nothing about the slope there.
        models, cut = fit(offsets, choices, broken, frugal=True), broken.min(axis=0) == 0
        for column in np.flatnonzero(cut).tolist():
            rows = broken[:, column] > 0
            if len(np.unique(broken[rows, column])) > offsets.shape[1] + 3:
                models[column] = fit(
                    offsets[rows], choices[rows], broken[rows, column, None], frugal=True
                )[0]
        return models


def _direct_model(
    offsets: Array, choices: Array, values: Array, noise: float, frugal: bool
) -> tuple[Model, float]:
    """A model of the `values` themselves, and their spread. It cares most for the low ones."""
    known = values < INFEASIBLE
    ordered = np.sort(values[known])
    low, middle = ordered[len(ordered) // 10], ordered[len(ordered) // 2]
    unit = max(_HIGH * (middle - low), 1 / _LARGEST) if middle > low else np.ptp(ordered) or 1.0
    heights = np.where(known, (values - low) / unit, _MISSING).clip(-_LARGEST, _LARGEST)
    trust = 1 / np.hypot(1, np.maximum(heights, 0) / max(1, _HIGH_NOISES * noise / unit))
    model, trust = robust_fit(offsets, choices, heights, frugal, trust)
    spread = math.sqrt(np.cov(heights, aweights=trust**2, ddof=0)) or 1.0
    return model.scaled(unit)._replace(level=low + unit * model.level), unit * spread


def _scattered(missing: Mask, offsets: Array, choices: Array) -> bool:
    """Whether results lack their values at random, and not in some region or with some choice."""
    if not missing.any() or missing.mean() > 0.5:
        return False
    model = fit(offsets, choices, missing[:, None].astype(float), frugal=True)[0]
    explained = missing.var() * len(missing) - model.residual**2 * model.freedom
    terms = max(len(missing) - model.freedom - 1, 1)
    return bool(explained < (terms + 2 * math.sqrt(2 * terms)) * model.residual**2)


def _standard(responses: Array) -> Array:
    spreads = responses.std(axis=0)
    return responses / np.where(spreads > 0, spreads, 1)

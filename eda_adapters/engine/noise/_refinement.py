"""A Gaussian that closes in on one minimum through the noise, guided by regression.

All the results near its centre are fitted with a quadratic, and the Gaussian moves towards
exp(-quadratic / temperature). The temperature is a multiple of the fit's own uncertainty. So the
Gaussian stays wide enough for the objective's shape to show above the noise, and it narrows as
results gather. Its centre is far closer to the minimum than the points that it draws.
"""

import math
from typing import NamedTuple

import numpy as np

from eda_adapters._state import Array, Mask, State
from eda_adapters.engine._discrete import move_steps
from eda_adapters.engine.noise._choices import Choices
from eda_adapters.engine.noise._regression import ROWS_PER_TERM
from eda_adapters.engine.noise._sample import Sample
from eda_adapters.engine.noise._step import Step, find_step
from eda_adapters.engine.noise._tally import robust_deviation
from eda_adapters.engine.results._scores import INFEASIBLE
from eda_adapters.space._space import Space
from eda_adapters.surrogates._quadratic import term_count

#: The temperature, in standard errors of the slope along all the variables together.
_WARMTH = 2.5
#: How far a batch moves the Gaussian's precision towards the model's, and the limits on the factor.
_RATE, _LEAST_FACTOR, _MOST_FACTOR = 0.5, 0.6, 4.0
#: A batch adds this share to the results nearby.
_BATCH_SHARE = 1 / 6
#: The widest deviation in the box, and the narrowest along a stepped variable, in steps.
_WIDEST, _NARROWEST_STEPS = 0.5, 0.3
#: Across a constraint or a bound that holds it back, it spans this many temperatures.
_ACROSS = 3.0
#: The damping of the step to the recommended point, in temperatures.
_LAST_DAMPING = 0.3
#: Its hope lies this many standard errors below its level.
_OPTIMISM = 20.0
#: The most numbers in a fit's table of terms.
_MOST_CELLS = 3_000_000


class _Plan(NamedTuple):
    """What the results nearby call for."""

    step: Step
    temperature: float
    #: The choices' effects, the standard errors of those, and which choices break a constraint.
    merits: tuple[Array, Array, Mask]


class Refinement(State):
    """Starts at the point `start`, with the `covariance` and the results of a `sample` around it.

    Attributes
    ----------
    wanted : int
        How many more results its batch needs.
    level, hope : float
        The typical value near its centre, and the lowest that it may yet come to.
    """

    def __init__(
        self, number: int, space: Space, start: Array, covariance: Array, sample: Sample
    ) -> None:
        self.number, self._space, self._sample = number, space, sample
        dimension = space.dimension
        self._centre = start[:dimension].copy()
        self._choices = Choices(space.levels[dimension:], start[dimension:])
        self._set_covariance(covariance)
        self._terms = term_count(dimension) + len(self._choices)
        self._smallest_batch = 2 * len(space.columns) + 2
        self.wanted = self._smallest_batch
        self.spent = 0
        self.level = self.hope = -math.inf

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw `count` points."""
        white = rng.standard_normal((count, len(self._centre)))
        points = (self._centre + white @ self._root).clip(-1, 1)
        return np.hstack([points, self._choices.sample(count, rng)]) if self._choices else points

    def add(self, sample: Sample) -> None:
        """Take in results, and learn from them if they complete a batch."""
        self._sample += sample
        self.spent += len(sample)
        self.wanted -= len(sample)
        if self.wanted <= 0:
            self._learn()

    def covers(self, point: Array) -> bool:
        """Whether `point` is among those that it draws."""
        return bool(self._distances(point[None])[0] <= self._reach)

    @property
    def centre(self) -> Array:
        return self._centre

    def minimiser(self, margin: float) -> Array:
        """The best point by the model, `margin` residual deviations inside each constraint."""
        plan = self._plan(self._nearby(self._distances(self._sample.points)), _LAST_DAMPING, margin)
        point = (self._centre + plan.step.offset @ self._root).clip(-1, 1)
        if self._choices:
            point = np.append(point, self._choices.best(*plan.merits))
        covariance, dimension = self._root @ self._root, len(self._centre)
        for column in self._space.scales.stepped.tolist():  # the others follow each rounding
            pull = covariance[column] / covariance[column, column]
            point[:dimension] += pull * (self._space.snap(point[None])[0, column] - point[column])
            covariance = covariance - np.outer(pull, covariance[column])
        point[:dimension] = point[:dimension].clip(-1, 1)
        return point

    @property
    def _reach(self) -> float:
        """The squared distance within which nearly all its points lie."""
        return len(self._centre) + 2 * math.sqrt(2 * len(self._centre))

    def _offsets(self, points: Array) -> Array:
        """Coordinates in which the Gaussian is standard. Inactive variables are at its centre."""
        steps = points[:, : len(self._centre)] - self._centre
        return np.where(np.isnan(steps), 0.0, steps) @ self._inverse_root

    def _distances(self, points: Array) -> Array:
        return (self._offsets(points) ** 2).sum(axis=1)

    def _nearby(self, distances: Array) -> Sample:
        """The results within reach, or else the nearest that a model needs."""
        last = min(int(ROWS_PER_TERM * self._terms), len(distances) - 1)
        return self._sample[distances <= max(self._reach, np.partition(distances, last)[last])]

    def _plan(self, nearby: Sample, damping: float, margin: float) -> _Plan:
        dimension = len(self._centre)
        columns = self._choices.columns(nearby.points[:, dimension:])
        objective, constraints = nearby.models(
            self._offsets(self._space.snap(nearby.points)), columns
        )
        counts = columns.sum(axis=0)
        likely = self._choices.likely()
        constraints = [
            c._replace(level=c.level + float(c.effects @ likely) + margin * c.residual)
            for c in constraints
        ]
        barred = np.zeros(len(counts), dtype=bool)
        for c in constraints:
            change = self._choices.change(c.effects)
            barred |= (counts > 0) & (c.level + change > self._reach**0.5 * np.linalg.norm(c.slope))
        movable = [c for c in constraints if np.linalg.norm(c.slope) > 1e-4]

        per_residual = _WARMTH * math.sqrt(max(dimension, 1) / objective.freedom)
        temperature = per_residual * objective.residual + 1e-10
        step = find_step(
            objective,
            movable,
            self._centre,
            self._root,
            damping * temperature,
            math.sqrt(dimension),
        )
        pairs = list(zip(step.multipliers, movable, strict=True))
        residual = math.hypot(objective.residual, *(m * c.residual for m, c in pairs))
        effects = objective.effects + sum(m * c.effects for m, c in pairs)
        merits = self._choices.relative(effects, counts), residual / np.sqrt(counts + 0.5), barred
        return _Plan(step, per_residual * residual + 1e-10, merits)

    def _learn(self) -> None:
        distances = self._distances(self._sample.points)
        nearby = self._nearby(distances)
        step, temperature, merits = self._plan(nearby, (1 - _RATE) / _RATE, 0.0)
        self._judge(nearby)
        room = max(_MOST_CELLS // self._terms, 2 * self._terms)
        if len(distances) > 3 * len(nearby) + 200:
            self._sample = self._sample[
                np.sort(distances.argsort(kind="stable")[: 2 * len(nearby) + 150])
            ]
        self._sample = self._sample[-room:]
        self.wanted = max(self._smallest_batch, int(_BATCH_SHARE * len(nearby)))
        if self._choices:
            self._choices.learn(*merits, temperature, _RATE)

        # On a slope that calls for more than one step, the Gaussian does not narrow.
        temperature = max(temperature, step.damping * _RATE / (1 - _RATE))
        forces = step.forces / (_ACROSS * temperature)
        values, vectors = np.linalg.eigh(step.curvature / temperature + forces.T @ forces)
        factors = (1 - _RATE + _RATE * values).clip(_LEAST_FACTOR, _MOST_FACTOR)
        self._centre = (self._centre + step.offset @ self._root).clip(-1, 1)
        root = (vectors / np.sqrt(factors)).T @ self._root
        self._set_covariance(root.T @ root)

    def _judge(self, nearby: Sample) -> None:
        """Set the level and the hope, from the latest results nearby."""
        latest = nearby[-max(len(nearby) // 3, self._smallest_batch) :]
        values = latest.values[latest.values < INFEASIBLE]
        if latest.scores.min() > INFEASIBLE:
            values = latest.scores
        self.level = float(np.median(values))
        self.hope = self.level - _OPTIMISM * robust_deviation(values) / math.sqrt(self.spent)

    def _set_covariance(self, covariance: Array) -> None:
        scales, centre = self._space.scales, self._centre
        if (stepped := scales.stepped).size:
            copies = np.tile(centre, (len(stepped), 1))
            steps = np.abs(
                move_steps(scales, copies, stepped, np.ones(len(stepped)))
                - scales.encode(scales.decode(copies[:1]))[0, stepped]
            )
            lacking = (_NARROWEST_STEPS * steps) ** 2 - covariance[stepped, stepped]
            covariance[stepped, stepped] += np.maximum(lacking, 0)
        variances, vectors = np.linalg.eigh(covariance)
        axes = np.sqrt(variances.clip(max(1e-15 * variances.max(initial=0), 1e-28), _WIDEST**2))
        self._root, self._inverse_root = (vectors * axes) @ vectors.T, (vectors / axes) @ vectors.T

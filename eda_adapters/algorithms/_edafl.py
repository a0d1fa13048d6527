"""EDA-FL: an empirical-copula EDA with filtering and learning.

Tang, Song, Liu and Liu, "An Estimation of Distribution Algorithm With Filtering and Learning".
"""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from eda_adapters._checks import check_flag, check_int, check_population, check_real
from eda_adapters._state import Array, Indices
from eda_adapters.algorithms._pairs import distinct_others
from eda_adapters.engine._algorithm import Algorithm, Problem, Results, Search
from eda_adapters.models._empirical_copula import EmpiricalCopula
from eda_adapters.models._knowledge_gradient import IntervalBeliefs

#: Points and their values, best first.
Ranked = tuple[Array, Array]


@dataclass(frozen=True, kw_only=True)
class EDAFL(Algorithm):
    """Predictions around the best point join an empirical copula, which learns where to sample.

    ``EDAFL()`` has practical defaults, and ``EDAFL.paper()`` is the published algorithm.

    Parameters
    ----------
    population_size : int, optional
        NP, at least 4. By default it follows the dimension and the budget, and doubles at restarts.
    selection_ratio : float
        α: the share of the population that the copula is fitted to. Samples make up the rest.
    partitions : int
        K: the copula's cells along each variable.
    filtering : bool
        Predict and revise. Without filtering and learning, this is the plain copula EDA.
    prediction_scale : float
        The usual diagonal element of A, which scales a prediction's step.
    random_scale_ratio : float
        p₀: the share of A's diagonal that is drawn from U(0, 1) instead.
    adaptive_reach : bool
        Lengthen the predictions' steps while many beat the best point, and shorten them while few
        do, so that a small population does not collapse on a slope. Not in the paper.
    revised_predictions, revised_samples : float
        p₁ and p₂: how many of each are revised besides the best point, as shares of α NP.
    revision_unit : float
        Eq. 10 to 13 give a revision's length as a pure number. This is its unit, as a share of a
        variable's half-range: 0.01 is a step of 1 in the paper's box of ±100.
    learning : bool
        Sample again where the knowledge gradient is largest. False gives EDA-F.
    intervals : int
        M: the intervals of each variable that learning chooses among.
    decisions : int
        n_max: the rounds of learning in a generation.
    learning_ratio : float
        α₁: the samples of one round, as a share of a generation's first samples.
    sample_precision : float
        β: the precision of an observed value.
    surrogate, restarts, noisy : bool
        See `Algorithm`.
    """

    population_size: int | None = None
    selection_ratio: float = 0.6
    partitions: int = 2
    filtering: bool = True
    prediction_scale: float = 0.9
    random_scale_ratio: float = 0.1
    adaptive_reach: bool = True
    revised_predictions: float = 0.0
    revised_samples: float = 0.0
    revision_unit: float = 0.01
    learning: bool = True
    intervals: int = 2
    decisions: int = 1
    learning_ratio: float = 0.1
    sample_precision: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        check_population(self.population_size, 4)
        for name in ("selection_ratio", "prediction_scale", "revision_unit", "learning_ratio"):
            check_real(name, getattr(self, name), 0, 1, above=True)
        for name in ("random_scale_ratio", "revised_predictions", "revised_samples"):
            check_real(name, getattr(self, name), 0, 1)
        check_int("partitions", self.partitions, 1, 100)
        check_int("intervals", self.intervals, 2, 100)
        check_int("decisions", self.decisions, 1)
        check_real("sample_precision", self.sample_precision, 1e-100, 1e100)
        for name in ("filtering", "adaptive_reach", "learning"):
            check_flag(name, getattr(self, name))

    @classmethod
    def paper(cls, **settings: Any) -> Self:
        """The published algorithm at its published settings, except those given."""
        published: dict[str, Any] = {
            "surrogate": False,
            "restarts": False,
            "population_size": 400,
            "selection_ratio": 0.6,
            "prediction_scale": 0.9,
            "random_scale_ratio": 0.1,
            "adaptive_reach": False,
        }
        return cls(**published | settings)

    def start(self, problem: Problem, rng: np.random.Generator) -> Search:
        smallest = min(10 + 2 * problem.dimension, 100)
        size = self.population_size or problem.population_size(smallest, 400, 0.5)
        return _EDAFLSearch(self, problem, int(size))


class _EDAFLSearch(Search):
    """A generation's phases are "predict", "sample" and "learn".

    Revised points are first needed in the next selection, so they join the next "predict" batch.
    """

    def __init__(self, settings: EDAFL, problem: Problem, size: int) -> None:
        self.settings = settings
        self.problem = problem
        self.size = self.batch_size = size
        self.selected_count = min(max(2, round(settings.selection_ratio * size)), size - 1)
        self.population: Ranked = np.empty((0, problem.dimension)), np.empty(0)
        self.gain: Array | None = None
        self.reach = 1.0
        self.intervals: Indices = np.empty((0, problem.dimension), dtype=np.intp)
        self.phase = "initial"

    def sample(self, slots: Indices, rng: np.random.Generator) -> Array:
        if self.phase == "initial":
            return self.problem.uniform(len(slots), rng)
        if self.phase == "predict":
            points = self._predictions(len(slots), rng)
            revised = slots >= self.size
            points[revised] = self.revised[slots[revised] - self.size]
            return points
        uniforms = rng.random((len(slots), self.problem.dimension))
        if self.settings.learning:
            uniforms += self.intervals.take(slots, axis=0)
            uniforms /= self.settings.intervals
        return self.model.transform(uniforms)

    def update(self, results: Results, rng: np.random.Generator) -> None:
        settings, batch = self.settings, (results.points, results.values)
        if self.phase == "predict" and settings.adaptive_reach:
            self._adapt_reach(results.values)
        if self.phase in ("initial", "predict"):
            self.population = best_of(self.selected_count, self.population, batch)
            self._fit(rng)
            return

        own, count = results.own, self.size - self.selected_count
        if self.phase == "sample":
            self.samples = best_of(count, batch)
            self.decisions_left = settings.decisions if settings.learning and own.any() else 0
            if self.decisions_left:
                self.beliefs = IntervalBeliefs(
                    self.intervals[own],
                    results.values[own],
                    int(settings.intervals),
                    settings.sample_precision,
                )
        else:
            self.samples = best_of(count, self.samples, batch)
            self.decisions_left -= 1
            if self.decisions_left and own.any():
                self.beliefs.observe(self.intervals[0], results.values[own].mean())

        if self.decisions_left:
            self.phase, self.batch_size = "learn", max(1, round(settings.learning_ratio * count))
            self.intervals = self.beliefs.decide()[None].repeat(self.batch_size, axis=0)
        elif settings.filtering:
            self._revise()
            self.population = best_of(self.size, self.population, self.samples)  # step 14
            self.phase, self.batch_size = "predict", self.size + len(self.revised)
        else:
            self.population = best_of(self.selected_count, self.population, self.samples)
            self._fit(rng)

    def _predictions(self, count: int, rng: np.random.Generator) -> Array:
        """Eq. 6, with A applied to the difference only."""
        points, settings = self.population[0], self.settings
        first = rng.integers(self.size, size=count)
        steps = points.take(first, axis=0)
        steps -= points.take(distinct_others(first, self.size, 1, rng)[0], axis=0)
        steps *= diagonals(steps.shape, settings.prediction_scale, settings.random_scale_ratio, rng)
        steps *= self.reach
        steps += points[0]
        return steps

    def _adapt_reach(self, values: Array) -> None:
        """Aim for a tenth of the predictions to beat the best point."""
        success = np.count_nonzero(values < self.population[1][0]) / len(values)
        self.reach = min(max(self.reach * math.exp(3 * (success - 0.1)), 0.8), 1e3)

    def _fit(self, rng: np.random.Generator) -> None:
        """Step 12. Each slot's intervals of u* are drawn now, so that learning will know them."""
        problem, settings = self.problem, self.settings
        self.model = EmpiricalCopula(
            self.population[0], int(settings.partitions), problem.low, problem.high
        )
        self.phase, self.batch_size = "sample", self.size - self.selected_count
        if settings.learning:
            shape = self.batch_size, problem.dimension
            self.intervals = rng.integers(int(settings.intervals), size=shape)

    def _revise(self) -> None:
        """Steps 15 to 17: revise with the previous generation's gain, and find the next one."""
        (points, values), (samples, sample_values) = self.population, self.samples
        self.revised = points[:0]
        if self.gain is not None:
            first = max(1, round(self.settings.revised_predictions * self.selected_count))
            second = round(self.settings.revised_samples * self.selected_count)
            errors = [sample_values[0] - values[:first], values[0] - sample_values[:second]]
            self.revised = np.concatenate([points[:first], samples[:second]])
            steps = np.concatenate(errors)[:, None] * self.gain  # eq. 11 to 13
            self.revised += self.settings.revision_unit * steps
        rows = self.problem.dimension  # or all the samples, if they are fewer
        self.gain = gain(points[0] - samples[:rows], sample_values[:rows] - values[0])  # eq. 5


def diagonals(
    shape: tuple[int, ...], usual: float, ratio: float, rng: np.random.Generator
) -> Array:
    """In each row a diagonal of A: `usual`, but for a `ratio` of elements drawn from U(0, 1)."""
    count, dimension = shape
    places = np.arange(math.ceil(ratio * dimension))
    columns = rng.permutation(dimension).take(
        rng.integers(dimension, size=(count, 1)) + places, mode="wrap"
    )
    drawn = places + rng.random((count, 1)) < ratio * dimension  # a fraction is rounded at random
    scales = np.full(shape, float(usual))
    scales[np.arange(count)[:, None], columns] = np.where(drawn, rng.random(drawn.shape), usual)
    return scales


def gain(errors: Array, value_errors: Array) -> Array | None:
    """Eq. 10, from the error matrix P and its rows' excess values. None if it divides by zero."""
    denominator = np.abs(errors).sum() * (value_errors.sum() / len(value_errors))
    return errors.sum(axis=0) / denominator if abs(denominator) > 1e-150 else None


def best_of(count: int, *groups: Ranked) -> Ranked:
    """The `count` best points of all `groups`, and their values. Earlier ones win ties."""
    points, values = (np.concatenate(parts) for parts in zip(*groups, strict=True))
    rows = values.argsort(kind="stable")[:count]
    return points.take(rows, axis=0), values[rows]

"""AAVS-EDA: a Gaussian EDA with anisotropic adaptive variance scaling.

Ren, Liang, Wang, Zhang, Pang and Li, "Anisotropic Adaptive Variance Scaling for Gaussian Estimation
of Distribution Algorithm".
"""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

import numpy as np

from eda_adapters._checks import (
    MAX_MATRIX_DIMENSION,
    check_choice,
    check_flag,
    check_population,
    check_real,
)
from eda_adapters._state import Array, Indices, Mask
from eda_adapters.engine._algorithm import Algorithm, Problem, Results, Search
from eda_adapters.models._gaussian import Gaussian, scatter
from eda_adapters.models._memory import Memory, selection_weights, uniform_moments


@dataclass(frozen=True, kw_only=True)
class AAVSEDA(Algorithm):
    """A Gaussian fitted to the best points, widened along the axes on which probes find a slope.

    ``AAVSEDA()`` has practical defaults, and ``AAVSEDA.paper()`` is the published algorithm.

    Parameters
    ----------
    population_size : int, optional
        p, at least 4. By default it follows the dimension and the budget, and doubles at restarts.
    selection_ratio : float
        τ: the share of the population that the Gaussian is fitted to.
    enlargement : float
        α: the factor on the variance along a slope. The monitor shrinks by β = 1/α.
    scaling : bool
        Probe the axes, at 2D + 1 evaluations a generation, and scale their variances.
    monitor : bool
        Shrink all variances when the selected points' mean value has not improved. Without
        scaling and monitor, the published algorithm is EMNA.
    weights : {"log-rank", "equal"}
        How the selected points are weighted. The paper's weights are equal.
    memory : bool
        Take the covariance around the previous mean, average it over generations and scale it by
        success, so that a small population does not collapse. Not in the paper.
    surrogate, restarts, noisy : bool
        See `Algorithm`.
    """

    population_size: int | None = None
    selection_ratio: float = 0.35
    enlargement: float = 1.7
    scaling: bool = True
    monitor: bool = True
    weights: Literal["log-rank", "equal"] = "log-rank"
    memory: bool = True

    max_dimension: ClassVar[int] = MAX_MATRIX_DIMENSION

    def __post_init__(self) -> None:
        super().__post_init__()
        check_population(self.population_size, 4)
        check_real("selection_ratio", self.selection_ratio, 0, 1, above=True)
        check_real("enlargement", self.enlargement, 1, 100)
        check_choice("weights", self.weights, ("log-rank", "equal"))
        for name in ("scaling", "monitor", "memory"):
            check_flag(name, getattr(self, name))

    @classmethod
    def paper(cls, **settings: Any) -> Self:
        """The published algorithm at its published settings, except those given."""
        published: dict[str, Any] = {
            "surrogate": False,
            "restarts": False,
            "population_size": 1000,
            "selection_ratio": 0.35,
            "enlargement": 1.7,
            "weights": "equal",
            "memory": False,
        }
        return cls(**published | settings)

    def start(self, problem: Problem, rng: np.random.Generator) -> Search:
        smallest = min(8 + 2 * problem.dimension, 100)
        size = self.population_size or problem.population_size(smallest, 1000, 0.5)
        return _AAVSEDASearch(self, problem, int(size))


class _AAVSEDASearch(Search):
    def __init__(self, settings: AAVSEDA, problem: Problem, size: int) -> None:
        self.settings = settings
        self.problem = problem
        self.size = self.batch_size = size
        count = max(2, int(settings.selection_ratio * size))
        self.weights = selection_weights(settings.weights, count)
        self.model: Gaussian | None = None
        self.elite, self.elite_value = np.empty((0, problem.dimension)), np.empty(0)
        self.average = np.inf
        self.covariance = np.empty((0, 0))
        self.memory = Memory(problem.dimension, self.weights)

    def sample(self, slots: Indices, rng: np.random.Generator) -> Array:
        if self.model is None:
            return self.problem.uniform(len(slots), rng)
        return self.probes[slots] if self.probing else self.model.sample(len(slots), rng)

    def update(self, results: Results, rng: np.random.Generator) -> None:
        if self.model is not None and self.probing:
            self.model.variances[slopes(results)] *= self.settings.enlargement  # eq. 7
            self._finish(self.model)
            return

        points = np.concatenate([self.elite, results.points])  # step 11
        values = np.concatenate([self.elite_value, results.values])
        rows = values.argsort(kind="stable")[: len(self.weights)]  # step 5
        self.elite, self.elite_value = points[rows[:1]], values[rows[:1]]
        average = values[rows].sum() / len(rows)  # eq. 8
        self.improved, self.average = bool(average < self.average), float(average)
        self.model = self._fit(points[rows], results.values)
        if self.settings.scaling:
            self.probes = probes(self.model, rng)
            self.probing, self.batch_size = True, len(self.probes)
        else:
            self._finish(self.model)

    def _fit(self, selected: Array, values: Array) -> Gaussian:
        """Eq. 2 to 4."""
        mean = self.weights @ selected
        if not self.settings.memory:
            return Gaussian(mean, scatter(selected, mean, self.weights))
        if self.model is None:
            centre, self.covariance = uniform_moments(self.problem.low, self.problem.high)
        else:
            centre = self.model.mean
        latest = scatter(selected, centre, self.weights)
        self.covariance = self.memory.combine(self.covariance, latest, values)
        return Gaussian(mean, self.covariance)

    def _finish(self, model: Gaussian) -> None:
        """Steps 8 to 10: apply the monitor, and sample all but the elite."""
        if self.settings.monitor and not self.improved:
            model.variances /= self.settings.enlargement  # eq. 9
        self.probing, self.batch_size = False, self.size - 1


def probes(model: Gaussian, rng: np.random.Generator) -> Array:
    """The mean, then the left and then the right point on each axis (eq. 5)."""
    lengths = np.sqrt(model.variances) * rng.standard_normal(len(model.mean))
    steps = lengths[:, None] * model.axes
    return np.concatenate([model.mean[None], model.mean - steps, model.mean + steps])


def slopes(results: Results) -> Mask:
    """The axes on which the probes found a slope (eq. 6). A lost probe finds none."""
    centre, sides = results.values[0], results.values[1:].reshape(2, -1)
    answered = results.own[0] & results.own[1:].reshape(2, -1).all(axis=0)
    return answered & (sides.min(axis=0) < centre) & (centre < sides.max(axis=0))

"""GC-mEDA: islands of Gaussian copulas that exchange their models.

Hyrš and Schwarz, "Multivariate Gaussian Copula in Estimation of Distribution Algorithm with Model
Migration".
"""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

import numpy as np

from eda_adapters._checks import (
    MAX_MATRIX_DIMENSION,
    check_choice,
    check_flag,
    check_int,
    check_population,
    check_real,
)
from eda_adapters._state import Array, Indices
from eda_adapters.engine._algorithm import Algorithm, Problem, Results, Search
from eda_adapters.models._gaussian_copula import GaussianCopula, blend, spearman_rho
from eda_adapters.models._memory import Memory, selection_weights, uniform_moments


@dataclass(frozen=True, kw_only=True)
class GCMEDA(Algorithm):
    """Each island samples a Gaussian copula, and at times blends in its neighbours' on a ring.

    ``GCMEDA()`` has practical defaults, and ``GCMEDA.paper()`` is the published algorithm.

    Parameters
    ----------
    population_size : int, optional
        N, the points on each island, at least 4. By default the islands' total follows the
        dimension and the budget, and doubles at restarts.
    islands : int, optional
        At most 100. One island is GC-EDA. By default there is one if `population_size` is given,
        and otherwise from 1 to 10, as the total allows.
    selection_ratio : float
        K / N: the share of an island that its copula is fitted to.
    migration_interval : int
        The generations between migrations.
    weights : {"log-rank", "equal"}
        How the selected points are weighted in the marginals. The paper's weights are equal.
    memory : bool
        Fit around the previous mean, average the model over generations and scale it by success,
        so that a small population does not collapse. Not in the paper.
    surrogate, restarts, noisy : bool
        See `Algorithm`.
    """

    population_size: int | None = None
    islands: int | None = None
    selection_ratio: float = 0.4
    migration_interval: int = 20
    weights: Literal["log-rank", "equal"] = "log-rank"
    memory: bool = True

    max_dimension: ClassVar[int] = MAX_MATRIX_DIMENSION

    def __post_init__(self) -> None:
        super().__post_init__()
        check_population(self.population_size, 4)
        if self.islands is not None:
            check_int("islands", self.islands, 1, 100)
        check_real("selection_ratio", self.selection_ratio, 0, 1, above=True)
        check_int("migration_interval", self.migration_interval, 1)
        check_choice("weights", self.weights, ("log-rank", "equal"))
        check_flag("memory", self.memory)

    @classmethod
    def paper(cls, **settings: Any) -> Self:
        """The published algorithm at its published settings, except those given."""
        published: dict[str, Any] = {
            "surrogate": False,
            "restarts": False,
            "population_size": 500,
            "islands": 10,
            "selection_ratio": 0.2,
            "migration_interval": 20,
            "weights": "equal",
            "memory": False,
        }
        return cls(**published | settings)

    def start(self, problem: Problem, rng: np.random.Generator) -> Search:
        if self.population_size:
            return _GCMEDASearch(self, problem, int(self.population_size), int(self.islands or 1))
        smallest = min(8 + problem.dimension, 60)
        total = problem.population_size(smallest, 5000, 0.45)
        islands = int(self.islands or min(max(total // (5 * smallest), 1), 10))
        return _GCMEDASearch(self, problem, max(total // islands, smallest), islands)


class _GCMEDASearch(Search):
    """One batch holds the offspring of all islands, island by island."""

    def __init__(self, settings: GCMEDA, problem: Problem, size: int, islands: int) -> None:
        self.settings = settings
        self.problem = problem
        self.size = size
        self.batch_size = size * islands
        self.generation = 0
        count = max(2, round(settings.selection_ratio * size))
        self.weights = selection_weights(settings.weights, count)
        self.memories = [Memory(problem.dimension, self.weights) for _ in range(islands)]
        self.models: list[GaussianCopula] = []

    def sample(self, slots: Indices, rng: np.random.Generator) -> Array:
        if not self.models:
            return self.problem.uniform(len(slots), rng)
        points = np.empty((len(slots), self.problem.dimension))
        islands = slots // self.size
        for island, model in enumerate(self.models):
            rows = np.flatnonzero(islands == island)
            points[rows] = model.sample(len(rows), rng)
        return points

    def update(self, results: Results, rng: np.random.Generator) -> None:
        values = results.values.reshape(-1, self.size)
        rows = values.argsort(axis=1, kind="stable")[:, : len(self.weights)]
        rows += np.arange(0, self.batch_size, self.size)[:, None]
        models = [self._fit(i, results.points[rows[i]], values[i]) for i in range(len(rows))]
        self.generation += 1
        if self.generation % self.settings.migration_interval == 0:
            models = migrate(models, results.values[rows].mean(axis=1))
        self.models = models

    def _fit(self, island: int, selected: Array, values: Array) -> GaussianCopula:
        """An island's new model, from its `selected` points and all its `values`."""
        mean = self.weights @ selected
        if not self.settings.memory:
            deviation = selected.std(axis=0, ddof=1)
            return GaussianCopula(mean, deviation, spearman_rho(selected), semidefinite=True)
        if self.models:
            centre, previous = self.models[island].mean, self.models[island].covariance()
        else:
            centre, previous = uniform_moments(self.problem.low, self.problem.high)
        steps = selected - centre
        deviation = np.sqrt(self.weights @ steps**2)
        # With their mirror images, the steps are ranked around the previous mean.
        latest = spearman_rho(np.concatenate([steps, -steps])) * (deviation * deviation[:, None])
        covariance = self.memories[island].combine(previous, latest, values)
        return GaussianCopula.from_covariance(mean, covariance)


def migrate(models: list[GaussianCopula], fitness: Array) -> list[GaussianCopula]:
    """Blend each model with that of the island before it on the ring, then the one after it."""
    blended = []
    for island, model in enumerate(models):
        for other in dict.fromkeys([(island - 1) % len(models), (island + 1) % len(models)]):
            if other != island:
                share = immigrant_share(float(fitness[island]), float(fitness[other]))
                model = blend(model, models[other], share)
        blended.append(model)
    return blended


def immigrant_share(resident: float, immigrant: float) -> float:
    """β, from the mean values of two islands' selected points.

    For values that are not negative, a better immigrant gets resident / (resident + immigrant).
    This form of it lies within [0.5, 1] whatever the signs.
    """
    if immigrant > resident:
        return 0.1
    total = abs(resident) + abs(immigrant)
    return 0.5 + 0.5 * (resident - immigrant) / total if total else 0.5

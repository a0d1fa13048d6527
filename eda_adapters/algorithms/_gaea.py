"""GAEA: the Alopex-based evolutionary algorithm with a Gaussian copula.

Yang, Cheng, Cheng, Jiang and Li, "Improved Alopex-based evolutionary algorithm by Gaussian copula
estimation of distribution algorithm and its application to the Butterworth filter design".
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
from eda_adapters._state import Array, Indices
from eda_adapters.engine._algorithm import Algorithm, Problem, Results, Search
from eda_adapters.models._gaussian_copula import GaussianCopula, kendall_tau
from eda_adapters.models._ranks import log_rank_weights


@dataclass(frozen=True, kw_only=True)
class GAEA(Algorithm):
    """Copula samples replace the worst points; then every point takes an Alopex step.

    ``GAEA()`` has practical defaults, and ``GAEA.paper()`` is the published algorithm.

    Parameters
    ----------
    population_size : int, optional
        K, at least 4. By default it follows the dimension and the budget, and doubles at restarts.
    selection_ratio : float
        S: the share of the population that the copula is fitted to.
    replacement_ratio : float
        W: the share of the population that the best copula samples replace.
    weights : {"log-rank", "fitness", "equal"}
        How the selected points are weighted in the marginals' means. "fitness" is eq. 16, with a
        point's fitness taken as its lead over the population's worst value.
    copula : bool
        False leaves only the Alopex step: AEA, the paper's baseline.
    surrogate, restarts, noisy : bool
        See `Algorithm`.
    """

    population_size: int | None = None
    selection_ratio: float = 0.6
    replacement_ratio: float = 0.3
    weights: Literal["log-rank", "fitness", "equal"] = "log-rank"
    copula: bool = True

    max_dimension: ClassVar[int] = MAX_MATRIX_DIMENSION

    def __post_init__(self) -> None:
        super().__post_init__()
        check_population(self.population_size, 4)
        check_real("selection_ratio", self.selection_ratio, 0, 1, above=True)
        check_real("replacement_ratio", self.replacement_ratio, 0, 1, above=True)
        check_choice("weights", self.weights, ("log-rank", "fitness", "equal"))
        check_flag("copula", self.copula)

    @classmethod
    def paper(cls, **settings: Any) -> Self:
        """The published algorithm at its published settings, except those given."""
        published: dict[str, Any] = {
            "surrogate": False,
            "restarts": False,
            "population_size": 100,
            "selection_ratio": 0.6,
            "replacement_ratio": 0.1,
            "weights": "fitness",
        }
        return cls(**published | settings)

    def start(self, problem: Problem, rng: np.random.Generator) -> Search:
        smallest = min(8 + problem.dimension, 60)
        size = self.population_size or problem.population_size(smallest, 100, 0.35)
        return _GAEASearch(self, problem, int(size))


class _GAEASearch(Search):
    def __init__(self, settings: GAEA, problem: Problem, size: int) -> None:
        self.settings = settings
        self.problem = problem
        self.batch_size = size
        self.phase = "initial"

    def sample(self, slots: Indices, rng: np.random.Generator) -> Array:
        if self.phase == "initial":
            return self.problem.uniform(len(slots), rng)
        if self.phase == "copula":
            return self.model.sample(len(slots), rng)
        lengths, directions = rng.random((2, len(slots), self.problem.dimension))
        steps = self.differences.take(slots, axis=0) * lengths  # eq. 5
        steps *= np.sign(self.probabilities.take(slots, axis=0) - directions)
        steps += self.points.take(slots, axis=0)
        return steps

    def update(self, results: Results, rng: np.random.Generator) -> None:
        if self.phase == "initial":
            self.points, self.values = results.points, results.values
        elif self.phase == "copula":
            self._replace_worst(results)
        else:
            better = results.values < self.values  # eq. 6
            np.copyto(self.points, results.points, where=better[:, None])
            np.copyto(self.values, results.values, where=better)

        if self.settings.copula and self.phase != "copula":
            self._fit_copula()
        else:
            self._prepare_alopex(rng)

    def _fit_copula(self) -> None:
        """Steps 4 and 5."""
        count = max(2, round(self.settings.selection_ratio * self.batch_size))
        rows = self.values.argsort(kind="stable")[:count]
        selected = self.points.take(rows, axis=0)
        mean = self._weights(rows) @ selected  # eq. 17
        deviation = np.sqrt(((selected - mean) ** 2).sum(axis=0) / (count - 1))  # eq. 18
        correlation = np.sin(np.pi / 2 * kendall_tau(selected))  # eq. 9 and 11
        self.model = GaussianCopula(mean, deviation, correlation)
        self.phase = "copula"

    def _weights(self, rows: Indices) -> Array:
        """Eq. 16, for the selected `rows`, best first."""
        if self.settings.weights == "log-rank":
            return log_rank_weights(len(rows))
        fitness = self.values.max() - self.values[rows]
        if self.settings.weights == "equal" or fitness[0] == 0:
            fitness = np.ones(len(rows))
        return fitness / fitness.sum()

    def _replace_worst(self, samples: Results) -> None:
        """Step 8."""
        count = max(1, round(self.settings.replacement_ratio * self.batch_size))
        best = samples.values.argsort(kind="stable")[:count]
        worst = self.values.argsort(kind="stable")[-count:]
        self.points[worst], self.values[worst] = samples.points[best], samples.values[best]

    def _prepare_alopex(self, rng: np.random.Generator) -> None:
        """Steps 9 to 11: pair each point with the one a random number of places on."""
        partners = np.arange(self.batch_size) - rng.integers(1, self.batch_size)
        self.differences = self.points - self.points.take(partners, axis=0)
        self.probabilities = alopex_probabilities(
            self.differences, self.values - self.values[partners]
        )
        self.phase = "alopex"


def alopex_probabilities(differences: Array, value_differences: Array) -> Array:
    """The chance that each coordinate steps away from its partner (eq. 2 to 4)."""
    correlation = np.abs(differences) * value_differences[:, None]
    temperature = np.abs(correlation).sum(axis=0) / len(correlation)
    temperature[temperature == 0] = 1.0  # a converged coordinate: its correlations are all zero
    return 0.5 - 0.5 * np.tanh(0.5 * correlation / temperature)  # 1 / (1 + exp(C / T))

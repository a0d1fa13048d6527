"""EDcDE: a univariate Gaussian EDA that gives way to chaotic differential evolution.

Zhao, Shao, Wang, Zhang and Wang, "A Hybrid EDA with Chaotic DE Algorithm and Its Performance
Analysis".
"""

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from eda_adapters._checks import check_choice, check_population, check_real
from eda_adapters._state import Array, Indices
from eda_adapters.algorithms._pairs import distinct_others
from eda_adapters.engine._algorithm import Algorithm, Problem, Results, Search

#: The logistic map's fixed points, and the state that leads to 0. It never leaves [0, 1].
_TRAPS = frozenset({0.0, 0.75, 1.0})


@dataclass(frozen=True, kw_only=True)
class EDcDE(Algorithm):
    """Each point competes with a sample of a Gaussian or, ever more often, with a DE trial.

    ``EDcDE()`` has practical defaults, and ``EDcDE.paper()`` is the published algorithm.

    Parameters
    ----------
    population_size : int, optional
        N, at least 4. By default it follows the dimension and the budget, and doubles at restarts.
    selection_ratio : float
        The share of the population that the Gaussian is fitted to.
    initial_crossover, initial_decision : float
        CR₀ and γ₀, from which the logistic maps start if `chaos` is "shared".
    initial_de_share, final_de_share : float
        δ_min and δ_max: the first and the limiting chance that a trial comes from DE.
    share_decay : float
        B: the factor on δ's distance from its limit in each generation.
    mutation : {"invariant", "printed"}
        The printed eq. 7 pulls towards the centre of the box. "invariant" has 0.5 - F for its
        F - 0.5, and does not.
    chaos : {"individual", "shared"}
        Whether each point has its own F, CR and γ, from random starts, or all share the paper's.
    surrogate, restarts, noisy : bool
        See `Algorithm`.
    """

    population_size: int | None = None
    selection_ratio: float = 0.5
    initial_crossover: float = 0.3
    initial_decision: float = 0.2
    initial_de_share: float = 0.8
    final_de_share: float = 0.9
    share_decay: float = 0.99
    mutation: Literal["invariant", "printed"] = "invariant"
    chaos: Literal["individual", "shared"] = "individual"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_population(self.population_size, 4)
        check_real("selection_ratio", self.selection_ratio, 0, 1, above=True)
        for name in (
            "initial_crossover",
            "initial_decision",
            "initial_de_share",
            "final_de_share",
            "share_decay",
        ):
            check_real(name, getattr(self, name), 0, 1)
        check_choice("mutation", self.mutation, ("invariant", "printed"))
        check_choice("chaos", self.chaos, ("individual", "shared"))

    @classmethod
    def paper(cls, **settings: Any) -> Self:
        """The published algorithm at its published settings, except those given."""
        published: dict[str, Any] = {
            "surrogate": False,
            "restarts": False,
            "population_size": 150,
            "selection_ratio": 0.2,
            "initial_de_share": 0.2,
            "final_de_share": 0.9,
            "share_decay": 0.99,
            "mutation": "printed",
            "chaos": "shared",
        }
        return cls(**published | settings)

    def start(self, problem: Problem, rng: np.random.Generator) -> Search:
        smallest = min(8 + problem.dimension, 60)
        size = self.population_size or problem.population_size(smallest, 150, 0.25)
        return _EDcDESearch(self, problem, int(size), rng)


class _EDcDESearch(Search):
    def __init__(
        self, settings: EDcDE, problem: Problem, size: int, rng: np.random.Generator
    ) -> None:
        self.settings = settings
        self.problem = problem
        self.batch_size = size
        self.values = np.empty(0)
        self.de_share = float(settings.initial_de_share)
        # CR and γ, and later F: one column for all points, or one for each.
        self.crossover = np.array([settings.initial_crossover], dtype=float)
        self.decision = np.array([settings.initial_decision], dtype=float)
        if settings.chaos == "individual":
            self.crossover, self.decision = rng.random((2, size))

    def sample(self, slots: Indices, rng: np.random.Generator) -> Array:
        if not len(self.values):
            return self.problem.uniform(len(slots), rng)
        by_de = rng.random(len(slots)) < self.de_share  # step 5
        points = np.empty((len(slots), self.problem.dimension))
        points[by_de] = trials = self._de_trials(slots[by_de], rng)
        normals = rng.standard_normal((len(slots) - len(trials), self.problem.dimension))
        points[~by_de] = self.mean + self.deviation * normals  # eq. 1
        return points

    def update(self, results: Results, rng: np.random.Generator) -> None:
        settings = self.settings
        if len(self.values):
            better = results.values < self.values  # eq. 10
            np.copyto(self.points, results.points, where=better[:, None])
            np.copyto(self.values, results.values, where=better)
        else:
            self.points: Array = results.points
            self.values = results.values

        count = max(2, int(settings.selection_ratio * self.batch_size))
        selected = self.points.take(self.values.argsort(kind="stable")[:count], axis=0)
        self.best, self.mean = selected[0], selected.sum(axis=0) / count
        self.deviation = np.sqrt(((selected - self.mean) ** 2).sum(axis=0) / count)  # eq. 2
        gap = settings.final_de_share - self.de_share
        self.de_share = settings.final_de_share - gap * settings.share_decay  # eq. 9
        self.scale = logistic(self.crossover, rng)  # eq. 3
        self.crossover = logistic(self.scale, rng)  # eq. 4
        self.decision = logistic(self.decision, rng)  # eq. 5

    def _de_trials(self, slots: Indices, rng: np.random.Generator) -> Array:
        """Mutation and crossover, with at least one coordinate from the mutant."""
        shared = len(self.scale) == 1
        own: Any = 0 if shared else (slots, None)  # One number for all trials, or a column.
        scale, parents = self.scale[own], self.points.take(slots, axis=0)
        others = distinct_others(slots, self.batch_size, 3, rng)
        bases, plus, minus = self.points.take(others, axis=0)
        choices, forced = rng.random((2, len(slots)))
        guided = (choices[:, None] <= self.decision[own] / 2).nonzero()[0]
        bases[guided] = guided_base(
            parents.take(guided, axis=0),
            self.best,
            scale if shared else scale[guided],
            self.settings.mutation == "printed",
        )
        mutants = bases + scale * (plus - minus)  # eq. 6 and 7
        crossed = rng.random(parents.shape) < self.crossover[own]
        crossed[np.arange(len(slots)), (forced * parents.shape[1]).astype(np.intp)] = True
        return np.where(crossed, mutants, parents)  # eq. 8


def guided_base(parents: Array, best: Array, scale: Array, printed: bool) -> Array:
    """The first two terms of eq. 7. As printed, their weights sum to 2F; otherwise to one."""
    return (scale + 0.5) * best + (scale - 0.5 if printed else 0.5 - scale) * parents


def logistic(state: Array, rng: np.random.Generator) -> Array:
    """One step of the map 4x(1 - x). A state that it could never leave is drawn afresh."""
    state = 4 * state * (1 - state)
    if not _TRAPS.isdisjoint(state.tolist()):
        stuck = np.isin(state, list(_TRAPS))
        state[stuck] = rng.uniform(0.01, 0.99, stuck.sum())
    return state

"""AutoEDA's settings."""

from dataclasses import dataclass

import numpy as np

from eda_adapters._checks import check_flag, check_population
from eda_adapters.algorithms._auto._portfolio import Portfolio
from eda_adapters.algorithms._auto.front._dives import Dives
from eda_adapters.algorithms._auto.front._schedule import Spreading
from eda_adapters.algorithms._auto.roles._axes import Axes
from eda_adapters.algorithms._auto.roles._large import Large
from eda_adapters.algorithms._auto.roles._local import Local
from eda_adapters.algorithms._auto.roles._opening import Opening
from eda_adapters.algorithms._auto.roles._second_order import SecondOrder
from eda_adapters.algorithms._auto.roles._small import Small
from eda_adapters.algorithms._auto.searches._elite import EliteSearch
from eda_adapters.engine._algorithm import Problem
from eda_adapters.engine.schedules._schedule import Schedule, SelfScheduling
from eda_adapters.space._space import Space


@dataclass(frozen=True, kw_only=True)
class AutoEDA(SelfScheduling):
    """The default: several searches share the budget, and most goes to the one making progress.

    It opens with surrogate-screened samples around the best points. On the continuous variables,
    it then tries line searches along the axes and a quasi-Newton descent, and drops each as soon
    as the objective does not suit it. Gaussian searches with growing populations take the rest.
    It is this project's own design, so it has no ``paper()``.

    Parameters
    ----------
    population_size : int, optional
        Fixes the population of the main Gaussian searches, at least 4. By default it starts at
        4 + 3 ln D, and grows at restarts as the budget allows.
    coordinate_search : bool
        Test whether the objective is a sum over its variables, and if so search each on its own.
    local_search : bool
        Descend with finite-difference gradients, and check the best point with a measured Hessian.
    small_restarts : bool
        Run Gaussian searches with small populations and short steps beside the large ones.
    surrogate, restarts, noisy : bool
        See `Algorithm`.
    """

    population_size: int | None = None
    coordinate_search: bool = True
    local_search: bool = True
    small_restarts: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_population(self.population_size, 4)
        for name in ("coordinate_search", "local_search", "small_restarts"):
            check_flag(name, getattr(self, name))

    def start(self, problem: Problem, rng: np.random.Generator) -> EliteSearch:
        """Begin the opening search. The optimizer starts the others as they become due."""
        return EliteSearch(problem)

    def _descends(self) -> bool:
        return self.local_search

    def _schedule(self, problem: Problem, space: Space, rng: np.random.Generator) -> Schedule:
        opening = Opening(problem)
        axes = Axes(opening, self.coordinate_search)
        roles = [
            Local(space, axes, self.local_search),
            axes,
            opening,
            Large(opening, problem.dimension, self.population_size),
            Small(self.small_restarts),
            SecondOrder(opening, self.local_search and self.restarts),
        ]
        return Portfolio(self, problem, space, rng, roles)

    def _front_schedule(
        self, problem: Problem, space: Space, rng: np.random.Generator, n_objectives: int
    ) -> Spreading:
        dives = Dives(self.restarts, self.population_size)
        return Spreading(self, problem, space, rng, n_objectives, dives)

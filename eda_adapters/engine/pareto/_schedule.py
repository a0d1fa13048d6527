"""What every schedule for several objectives has: a population, and an aim."""

from abc import abstractmethod
from typing import Protocol, runtime_checkable

import numpy as np

from eda_adapters._state import Array, Indices
from eda_adapters.engine._algorithm import Algorithm, Problem
from eda_adapters.engine._proposal import Proposal
from eda_adapters.engine.pareto._aims import next_aim
from eda_adapters.engine.pareto._population import Population, Rows
from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.engine.schedules._schedule import Schedule
from eda_adapters.space._space import Space

#: The latest results are kept for models and starts: this many, or fewer if they are wide.
_RECENT, _RECENT_CELLS = 1_000, 500_000


class FrontSchedule(Schedule):
    """Moves from one aim to the next. The population takes in new results at each move.

    Attributes
    ----------
    population : Population
    recent : Rows
        The latest results that the population has been offered.
    aim : Aim
    ranking : ndarray
        The population's members, the best for the aim first.
    moves : int
        How many aims there have been. The attributes above change only when this does.
    """

    def __init__(
        self,
        algorithm: Algorithm,
        problem: Problem,
        space: Space,
        rng: np.random.Generator,
        n_objectives: int,
    ) -> None:
        super().__init__(algorithm, problem, space, rng)
        self.population = Population(len(space.columns), n_objectives)
        self.recent = self.population.members
        self.aim = next_aim(self.population, rng)
        self.ranking: Indices = np.empty(0, dtype=np.intp)
        self.moves = 0
        self._new: list[Rows] = []

    @abstractmethod
    def _route(self, told: Proposal, outcomes: Outcomes, scores: Array) -> None:
        """Give results to their lanes. The `scores` are their standing."""

    @property
    def waiting(self) -> int:
        """How many results have come since the last move."""
        return self.evaluations - self.population.count

    def add(self, told: Proposal, outcomes: Outcomes, scores: Array) -> None:
        space = self.space
        choices = told.numbers[:, space.columns[space.dimension :]]
        self._new.append(Rows(np.hstack([told.points, choices]), Outcomes.join([outcomes]), scores))
        self.evaluations += len(scores)
        self._route(told, outcomes, scores)

    def move(self) -> None:
        """Offer the new results to the population, and take the next aim."""
        population = self.population
        if self._new:
            new, self._new = Rows.join(self._new), []
            population.count = self.evaluations - len(new)  # a warm start may have lost some
            population.add(new, self.rng)
            kept = min(_RECENT, _RECENT_CELLS // max(new.points.shape[1], 1))
            self.recent = Rows.join([self.recent[-kept:], new[-kept:]])[-kept:]
        self.aim, self.moves = next_aim(population, self.rng), self.moves + 1
        self.ranking = self.scores_of(population.members).argsort(kind="stable")

    def scores_of(self, rows: Rows) -> Array:
        """How well `rows` serve the aim."""
        return self.aim.scores(rows.outcomes.objectives, rows.standing)


@runtime_checkable
class FrontScheduling(Protocol):
    """An algorithm that has a schedule of its own for several objectives."""

    def _front_schedule(
        self, problem: Problem, space: Space, rng: np.random.Generator, n_objectives: int
    ) -> FrontSchedule:
        """That schedule."""

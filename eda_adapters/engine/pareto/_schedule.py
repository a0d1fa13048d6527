"""What every schedule for several objectives has: a population, and a focus on its front."""

from abc import abstractmethod
from typing import ClassVar, Protocol, runtime_checkable

import numpy as np

from eda_adapters._state import Array, Indices, Mask
from eda_adapters.engine._algorithm import Algorithm, Problem
from eda_adapters.engine._proposal import Proposal
from eda_adapters.engine.pareto._aims import Aim, next_aim
from eda_adapters.engine.pareto._focus import Focus
from eda_adapters.engine.pareto._population import Population, Rows
from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.engine.schedules._schedule import Schedule
from eda_adapters.space._space import Space

#: The latest results are kept for models and starts: this many, or fewer if they are wide.
_RECENT, _RECENT_CELLS = 1_000, 500_000
#: Gaussian processes choose the first points. After these, a local model does better, and sooner.
_EARLY = 100
#: Beyond these counts of variables and results, no model is worth its time.
_MOST_COLUMNS, _MOST_RESULTS = 60, 20_000


class FrontSchedule(Schedule):
    """Moves from one focus to the next. The population takes in new results at each move.

    Attributes
    ----------
    population : Population
    recent : Rows
        The latest results that the population has been offered.
    focus : Focus
    """

    #: Whether its searches take the focus's steps downhill themselves. If not, screening adds some.
    goes_downhill: ClassVar[bool] = False

    def __init__(
        self,
        algorithm: Algorithm,
        problem: Problem,
        space: Space,
        rng: np.random.Generator,
        n_objectives: int,
    ) -> None:
        super().__init__(algorithm, problem, space, rng)
        self.population = Population(len(space.columns), n_objectives, problem.budget)
        self.recent = self.population.members
        self.focus = Focus(self.population, self.recent, next_aim(self.population, rng))
        self._new: list[Rows] = []

    @abstractmethod
    def _route(self, told: Proposal, outcomes: Outcomes, scores: Array) -> None:
        """Give results to their lanes. The `scores` are their standing."""

    @property
    def uses_models(self) -> bool:
        """Whether surrogates choose among the candidates."""
        narrow = len(self.space.columns) <= _MOST_COLUMNS
        return self.algorithm.surrogate and narrow and self.evaluations < _MOST_RESULTS

    @property
    def early(self) -> bool:
        """Whether results are so few that it pays to choose each point with care."""
        return self.uses_models and self.evaluations < _EARLY

    @property
    def waiting(self) -> int:
        """How many results the population has not been offered yet."""
        return self.evaluations - self.population.count

    def blind(self, slots: Indices) -> Mask:
        """Which slots of a screened lane are for jumps that no local model should judge."""
        return np.zeros(len(slots), dtype=bool)

    def add(self, told: Proposal, outcomes: Outcomes, scores: Array) -> None:
        choices = told.numbers[:, self.space.columns[self.space.dimension :]]
        points, earlier = np.hstack([told.points, choices]), self.evaluations + np.arange(len(told))
        self._new.append(Rows(points, outcomes[earlier - self.evaluations], scores.copy(), earlier))
        self.evaluations += len(scores)
        self._route(told, outcomes, scores)

    def take_in(self) -> Rows:
        """Offer the new results to the population, and return them."""
        new, self._new = Rows.join([self.recent[:0], *self._new]), []
        if len(new):
            self.population.add(new, self.rng)
            width = new.points.shape[1] + new.outcomes.constraints.shape[1] + 1
            kept = min(_RECENT, 10 + _RECENT_CELLS // width)
            self.recent = Rows.join([self.recent[-kept:], new[-kept:]])[-kept:]
        return new

    def look(self, population: Population, recent: Rows, aim: Aim | None = None) -> None:
        """Focus on `aim`, or else on a new one."""
        self.focus = Focus(population, recent, aim or next_aim(population, self.rng))
        if self.uses_models and not self.early and len(recent) > 9:
            self.focus.survey(self.space.dimension, self.rng)


@runtime_checkable
class FrontScheduling(Protocol):
    """An algorithm that has a schedule of its own for several objectives."""

    def _front_schedule(
        self, problem: Problem, space: Space, rng: np.random.Generator, n_objectives: int
    ) -> FrontSchedule:
        """That schedule."""

"""Which search gets the next evaluation."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from eda_adapters._state import Array, Indices, Mask, State
from eda_adapters.engine._algorithm import Algorithm, Problem
from eda_adapters.engine._proposal import Proposal
from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.engine.schedules._lane import Lane
from eda_adapters.space._space import Space

#: Guesses the scores of points, or returns None if they should be evaluated.
Oracle = Callable[[Array], Array | None]


class Best(State):
    """The best result: its numeric coordinates, the numbers of all its variables, and its score."""

    def __init__(self, point: Array, numbers: Array, score: float) -> None:
        self.point, self.numbers, self.score = point, numbers, score


class Schedule(State, ABC):
    """Runs an algorithm's searches over the numeric variables.

    Only `add` and `advance` change it, so its state follows from the told results alone.

    Attributes
    ----------
    restarts : int
        How many searches have converged and been replaced.
    unsettled : bool
        Whether the best point has yet to pass a test of being a minimum.
    one_basin : bool
        Whether descents from random starts keep ending at the best point.
    best : Best
        Its score is infinite until there is a result.
    noise : float
        The deviation of repeated results, once an engine for noise has seen some.
    """

    noise = 0.0

    def __init__(
        self, algorithm: Algorithm, problem: Problem, space: Space, rng: np.random.Generator
    ) -> None:
        self.algorithm = algorithm
        self.problem = problem
        self.space = space
        self.rng = rng
        self.restarts = 0
        self.unsettled = self.one_basin = False
        self.evaluations = 0
        start = (problem.low + problem.high) / 2
        self.best = Best(start, np.zeros(len(space.variables)), np.inf)

    @property
    def lanes(self) -> list[Lane]:
        """The searches that are running."""
        return []

    @abstractmethod
    def plan(
        self, count: int | None, pending: Indices, serial: int, rng: np.random.Generator
    ) -> list[tuple[Lane, Indices]]:
        """Slots for `count` points, or one lane's natural batch, given the `pending` tickets.

        `serial` is the number of the next point.
        """

    @abstractmethod
    def advance(self, oracle: Oracle | None) -> None:
        """End every batch that is ready."""

    @abstractmethod
    def _route(self, told: Proposal, outcomes: Outcomes, scores: Array) -> None:
        """Give results to the lanes that they belong to."""

    def modelled(self, tickets: Indices) -> Mask:
        """Which results the surrogates and the category model should learn from."""
        return np.ones(len(tickets), dtype=bool)

    def add(self, told: Proposal, outcomes: Outcomes, scores: Array) -> None:
        """Take in results, whose points have only their numeric columns."""
        self.overhear(told, scores)
        self._route(told, outcomes, scores)

    def overhear(self, told: Proposal, scores: Array) -> None:
        """Count results and note the best, without giving them to any search."""
        self.evaluations += len(scores)
        best = scores.argmin()
        if scores[best] < self.best.score:
            point, numbers = told.points[best].copy(), told.numbers[best].copy()
            self.best = Best(point, numbers, float(scores[best]))

    def next_problem(self, restart: int) -> Problem:
        """The problem for a new search.

        Along unbounded variables it starts around the best point, in a region that is in turn as
        wide as the first and ever wider.
        """
        low, high, budget = self.problem.low, self.problem.high, self.problem.budget
        if self.best.score < np.inf:
            radius = (high - low) / 2 * (1 + restart / 2 * (restart % 2))
            unbounded = high - low < 2
            low = np.where(unbounded, np.maximum(self.best.point - radius, -1), low)
            high = np.where(unbounded, np.minimum(self.best.point + radius, 1), high)
        left = budget - self.evaluations if budget and budget > self.evaluations else None
        return Problem(low, high, left, restart)


class SelfScheduling(Algorithm):
    """An algorithm whose searches do not run one after another."""

    @abstractmethod
    def _schedule(self, problem: Problem, space: Space, rng: np.random.Generator) -> Schedule:
        """What runs them."""

    def _descends(self) -> bool:
        """Whether the engine may add descents along the constraints."""
        return self.surrogate

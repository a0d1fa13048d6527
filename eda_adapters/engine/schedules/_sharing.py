"""Running several searches side by side, and giving the evaluations to whichever is ahead."""

import math
from abc import abstractmethod
from typing import ClassVar, Generic, TypeVar

import numpy as np

from eda_adapters._state import Array, Indices, Mask, State
from eda_adapters.engine._algorithm import Algorithm, Problem, Search
from eda_adapters.engine._proposal import NOBODY, SEARCH, Proposal
from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.engine.schedules._lane import Lane
from eda_adapters.engine.schedules._restarts import Convergence
from eda_adapters.engine.schedules._schedule import Oracle, Schedule
from eda_adapters.space._space import Space

#: A search that improves the best value pays this many times less for its next few batches.
_DISCOUNT = 200.0
_DISCOUNTED_BATCHES = 10

Key = TypeVar("Key")


class Member(Search):
    """A search that can run in a portfolio.

    Attributes
    ----------
    outlook : float
        A generous guess at how much lower its values can still get. A search that cannot hope to
        reach the best value so far is ended.
    delay : float
        How many other results have lately arrived during one of its batches, although it was
        served first. With many workers this is large, and fewer, wider batches pay.
    rough : bool
        Whether the objective turned out flat or noisy at the scale of a finite difference.
    """

    outlook = math.inf
    delay = 0.0
    rough = False
    #: Whether it never ends by itself and needs no reward for progress.
    background: ClassVar[bool] = False


class Run(State):
    """A search with its account. The run with the least `debt` is served first."""

    def __init__(
        self, lane: Lane, search: Member, share: float, debt: float, grace: int, opened: int
    ) -> None:
        self.lane, self.search, self.share, self.debt = lane, search, share, debt
        self.discounted_batches = grace
        self.rewarded = not search.background
        self.best = math.inf
        #: The portfolio's evaluations when the current batch was opened.
        self.opened = opened
        self.convergence = Convergence(lane.dimension)


class Sharing(Schedule, Generic[Key]):
    """Shares evaluations among the runs of several roles. A subclass decides which runs there are.

    Attributes
    ----------
    runs : dict
        The current run of each role.
    started : dict
        How many runs each role has had.
    leader : role or None
        The role that found the best point.
    main : Run
        The run that takes unasked results, and supplies any number of extra points.
    """

    main: Run

    def __init__(
        self, algorithm: Algorithm, problem: Problem, space: Space, rng: np.random.Generator
    ) -> None:
        super().__init__(algorithm, problem, space, rng)
        self.runs: dict[Key, Run] = {}
        self.started: dict[Key, int] = {}
        self.leader: Key | None = None

    @property
    def lanes(self) -> list[Lane]:
        return [run.lane for run in self.runs.values()]

    @abstractmethod
    def _ended(self, role: Key) -> None:
        """Replace, remove or keep the run of `role`, which is done."""

    def begin(
        self, role: Key, search: Member, share: float, *, grace: int = 0, screened: bool = False
    ) -> Run:
        """Give `role` a new run, whose first `grace` batches are discounted."""
        number = sum(self.started.values())
        self.started[role] = self.started.get(role, 0) + 1
        least = min((run.debt for run in self.runs.values()), default=0.0)
        debt = self.runs[role].debt if role in self.runs else least
        lane = Lane(number, search, self.problem.dimension, screened)
        self.runs[role] = Run(lane, search, share, debt, grace, self.evaluations)
        return self.runs[role]

    def plan(
        self, count: int | None, pending: Indices, serial: int, rng: np.random.Generator
    ) -> list[tuple[Lane, Indices]]:
        plan, needed = [], count
        for run in sorted(self.runs.values(), key=lambda run: run.debt):
            slots = run.lane.wanted(run.lane.unlost(pending, serial))[:needed]
            if len(slots):
                plan.append((run.lane, slots))
                if needed is None or (needed := needed - len(slots)) == 0:
                    return plan
        size = self.main.search.batch_size
        return [*plan, (self.main.lane, rng.integers(size, size=needed or size))]

    def modelled(self, tickets: Indices) -> Mask:
        """Those of the main run. Finite differences, for one, would swamp a model."""
        return (tickets[:, SEARCH] == self.main.lane.number) | (tickets[:, SEARCH] == NOBODY)

    def advance(self, oracle: Oracle | None) -> None:
        for role, run in list(self.runs.items()):
            search = run.search
            while run.lane.ready:
                results = run.lane.take_results()
                watched = not (search.probing or search.background)
                done = watched and run.convergence.reached(results)
                if run.discounted_batches > 0:  # it was served first, so any wait was for workers
                    others = max(self.evaluations - run.opened - search.batch_size, 0)
                    search.delay = (search.delay + others) / 2
                run.opened = self.evaluations
                run.lane.advance(results, self.rng)
                run.discounted_batches -= 1
                if done or search.converged or run.best - search.outlook > self.best.score:
                    self._ended(role)
                if self.runs.get(role) is not run:
                    break

    def _route(self, told: Proposal, outcomes: Outcomes, scores: Array) -> None:
        tickets, points = told.tickets, told.points
        searches = tickets[:, SEARCH]
        present = set(searches.tolist())
        for role, run in self.runs.items():
            if run.lane.number in present:
                rows = searches == run.lane.number if len(present) > 1 else slice(None)
                run.lane.add(tickets[rows], points[rows], scores[rows])
                if run.search.probing:  # its slots are handed out again until they are answered
                    run.lane.drop_spares()
                self._charge(role, run, scores[rows])
        if NOBODY in present:
            rows = searches == NOBODY
            self.main.lane.add(tickets[rows], points[rows], scores[rows])
            self.main.lane.keep_best_spares()
            if scores[rows].min() <= self.best.score:
                self.leader = None

    def _charge(self, role: Key, run: Run, scores: Array) -> None:
        best = float(scores.min())
        if best <= self.best.score and best < run.best:
            self.leader = role
            if run.rewarded and run.best - best > 1e-13 * abs(best):
                run.discounted_batches = _DISCOUNTED_BATCHES
        run.best = min(run.best, best)
        run.debt += len(scores) / run.share / (_DISCOUNT if run.discounted_batches > 0 else 1)

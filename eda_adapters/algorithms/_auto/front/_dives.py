"""Gaussian searches on weighted sums of the objectives, which find basins that breeding misses."""

import math

import numpy as np

from eda_adapters._state import Array, Indices, State
from eda_adapters.algorithms._auto.searches._gaussian import usual_population
from eda_adapters.algorithms._auto.searches._rehearsal import RehearsingSearch
from eda_adapters.engine._proposal import SEARCH, SERIAL, Proposal
from eda_adapters.engine.pareto._population import Frame, Rows
from eda_adapters.engine.pareto._schedule import FrontSchedule
from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.engine.results._scores import INFEASIBLE
from eda_adapters.engine.schedules._lane import Lane
from eda_adapters.engine.schedules._restarts import Convergence
from eda_adapters.surrogates._quadratic import MOST_FULL_DIMENSION

#: A dive needs about this many evaluations per variable. None starts before as many have been
#: made, or with fewer left.
_PER_VARIABLE = 100
#: Their share of the evaluations: at first and after a success, and at least. A failure shrinks it.
_MOST_SHARE, _LEAST_SHARE, _SHRINKAGE = 0.3, 0.05, 0.5
#: The first standard deviation, as a share of the start region.
_SPREAD = 0.15
#: A dive ends when it cannot hope to gain this much more, in the front's units.
_LEAST_OUTLOOK = 0.05
#: A point is taken for lost, and its slot handed out again, after this many later ones.
_LOST_AFTER = 300


class Dive(State):
    """One search, on the sum with these `weights` in a fixed `frame`."""

    def __init__(self, frame: Frame, weights: Array) -> None:
        self._frame, self._weights = frame, weights
        self.best = math.inf

    def scores(self, objectives: Array, standing: Array) -> Array:
        sums = self._frame.place(objectives) @ self._weights
        return np.where(standing < INFEASIBLE, sums, standing)

    def scores_of(self, rows: Rows) -> Array:
        return self.scores(rows.outcomes.objectives, rows.standing)


class Dives(State):
    """One dive after another: in turn from anywhere, and from the best member for its weights."""

    def __init__(self, enabled: bool, population: int | None) -> None:
        self._enabled, self._population = enabled, population
        self._lane: Lane | None = None
        self._count = 0
        self._share, self._debt = _MOST_SHARE, 0.0

    def plan(self, count: int | None, pending: Indices, serial: int) -> list[tuple[Lane, Indices]]:
        """At most `count` slots of the current dive, if it is its turn."""
        if self._lane is None or self._debt > 0:
            return []
        slots = self._lane.wanted(pending[pending[:, SERIAL] > serial - _LOST_AFTER])[:count]
        return [(self._lane, slots)] if len(slots) else []

    def add(self, told: Proposal, outcomes: Outcomes, standing: Array) -> None:
        """Take in results, whoever asked for them."""
        if self._lane is None:
            return
        mine = told.tickets[:, SEARCH] == self._lane.number
        self._debt += np.count_nonzero(mine) - self._share * len(mine)
        self._debt = max(self._debt, -_LOST_AFTER)
        if mine.any():
            scores = self._dive.scores(outcomes.objectives[mine], standing[mine])
            self._lane.add(told.tickets[mine], told.points[mine], scores)
            self._dive.best = min(self._dive.best, float(scores.min()))

    def advance(self, schedule: FrontSchedule) -> None:
        """End the batches that are ready, and start a dive if one is due."""
        while self._lane is not None and self._lane.ready:
            results, search = self._lane.take_results(), self._search
            done = self._convergence.reached(results)
            self._lane.advance(results, schedule.rng)
            if done or search.converged or search.outlook < _LEAST_OUTLOOK:
                self._end(schedule)
        needed, budget = _PER_VARIABLE * schedule.problem.dimension, schedule.problem.budget
        left = budget - schedule.evaluations if budget else math.inf
        due = schedule.evaluations >= needed and not 0 <= left * self._share < needed
        if self._lane is None and self._enabled and due and schedule.population.leaders:
            self._start(schedule)

    def _start(self, schedule: FrontSchedule) -> None:
        problem, population, rng = schedule.problem, schedule.population, schedule.rng
        count, dimension = population.places.shape[1], problem.dimension
        turn = self._count % (count + 1)
        weights = 0.1 / count + 0.9 * np.eye(count)[turn - 1] if turn else np.full(count, 1 / count)
        self._dive = Dive(population.frame, weights)
        scores = self._dive.scores_of(population.members)
        self._to_beat = float(scores.min())
        size, start = usual_population(dimension), population.members.points[scores.argmin()]
        if self._count % 2 == 0:
            size, start = 2 * size, problem.uniform(1, rng)[0]
        rehearsed = schedule.uses_models and dimension <= MOST_FULL_DIMENSION
        self._search = RehearsingSearch(
            start[:dimension],
            _SPREAD * (problem.high - problem.low),
            self._population or size,
            10**9 if rehearsed else 0,
        )
        self._count += 1
        self._lane = Lane(self._count, self._search, dimension, screened=False)
        self._convergence = Convergence(dimension)

    def _end(self, schedule: FrontSchedule) -> None:
        """It has succeeded if it gained, and breeding has not got much further meanwhile."""
        best, record = self._dive.best, self._dive.scores_of(schedule.population.members).min()
        succeeded = self._to_beat - best > max(_LEAST_OUTLOOK / 10, 4 * (best - record))
        self._share = _MOST_SHARE if succeeded else max(_SHRINKAGE * self._share, _LEAST_SHARE)
        self._lane = None

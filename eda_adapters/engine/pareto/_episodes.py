"""Any algorithm, on several objectives: one short search for each aim."""

import numpy as np

from eda_adapters._state import Array, Indices
from eda_adapters.engine._algorithm import Algorithm, Problem
from eda_adapters.engine._proposal import SEARCH, Proposal
from eda_adapters.engine.pareto._population import Rows
from eda_adapters.engine.pareto._schedule import FrontSchedule
from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.engine.results._scores import INFEASIBLE
from eda_adapters.engine.schedules._lane import Lane
from eda_adapters.engine.schedules._schedule import Oracle
from eda_adapters.space._space import Space
from eda_adapters.surrogates._quadratic import Quadratic

#: A search gets this share of the evaluations made before it, so there are 20 to each doubling.
_LENGTH = 0.035
#: It gets at least this many batches, except in the first evaluations, where a surrogate leads.
_GENERATIONS, _EARLY = 5, 150
#: Its start region is at least this share of the first one, times a random factor up to 1,000.
_NARROWEST = 1e-4


class Episodes(FrontSchedule):
    """Starts each search from the results that serve its aim best, as its first batch.

    So a search sees what it always does: one fixed score, in whole batches. A result that comes
    after its search has ended still joins the population, from which later ones start.
    """

    def __init__(
        self,
        algorithm: Algorithm,
        problem: Problem,
        space: Space,
        rng: np.random.Generator,
        n_objectives: int,
    ) -> None:
        super().__init__(algorithm, problem, space, rng, n_objectives)
        self.lane = Lane(0, algorithm.start(problem, rng), problem.dimension)
        #: The results still to come before the next aim. Probes do not count.
        self._left = 1 if algorithm.surrogate else self.lane.search.batch_size

    def plan(
        self, count: int | None, pending: Indices, serial: int, rng: np.random.Generator
    ) -> list[tuple[Lane, Indices]]:
        if count is None:
            count = len(self.lane.wanted(pending)) or self.lane.search.batch_size
        if self.lane.search.probing or self._left >= self.lane.search.batch_size:
            return [(self.lane, self.lane.slots(count, pending, rng))]
        # The batch will not be finished, and its first slots should not be the only ones used.
        return [(self.lane, np.resize(rng.permutation(self.lane.search.batch_size), count))]

    def advance(self, oracle: Oracle | None) -> None:
        while self._left > 0 and self.lane.ready and not self.lane.search.converged:
            self._end_batch()
        if self._left <= 0 or self.lane.search.converged:
            self.move()
            self._start()

    def _route(self, told: Proposal, outcomes: Outcomes, scores: Array) -> None:
        lane, mine = self.lane, told.tickets[:, SEARCH] == self.lane.number
        rows = slice(None) if lane.search.probing else mine  # others show that probes are lost
        scores = self.aim.scores(outcomes.objectives, scores)
        lane.add(told.tickets[rows], told.points[rows], scores[rows])
        self._left -= int(np.count_nonzero(~mine)) if lane.search.probing else len(mine)

    def _start(self) -> None:
        dimension, rng = self.problem.dimension, self.rng
        pool = Rows.join([self.population.members, self.recent])
        scores = self.scores_of(pool)
        order = np.unique(scores + 0.0, return_index=True)[1] if self.space.continuous else None
        if order is None or len(order) < 4:
            order = scores.argsort(kind="stable")
        self._points, self._scores = pool.points[order, :dimension], scores[order]
        length = max(int(_LENGTH * self.evaluations), 1)
        search = self.algorithm.start(self._region(length), rng)
        self.lane = Lane(self.moves, search, dimension)
        early = self.algorithm.surrogate and self.evaluations < _EARLY
        self._left = length if early else max(length, _GENERATIONS * search.batch_size)
        if not search.probing:
            slots = np.arange(min(search.batch_size, len(order)))
            self.lane.fill(slots, self._points[slots], self._scores[slots])
            if self.lane.ready:
                self._end_batch()
            else:
                self._left = min(self._left, search.batch_size - len(slots))

    def _region(self, length: int) -> Problem:
        """The problem for a search: it starts in a box around the best points."""
        first = self.problem
        best = self._points[: 4 + first.dimension]
        if len(best) < 4 + first.dimension:
            return Problem(first.low, first.high, length)
        least = _NARROWEST * 1_000 ** self.rng.random() * (first.high - first.low)
        low, high = best.min(axis=0) - least, best.max(axis=0) + least
        return Problem(np.maximum(low, -1), np.minimum(high, 1), length)

    def _end_batch(self) -> None:
        lane, was_probing = self.lane, self.lane.search.probing
        lane.advance(lane.take_results(), self.rng)
        if self.algorithm.surrogate and lane.search.probing and not was_probing:
            self._guess_probes()

    def _guess_probes(self) -> None:
        """Answer them from a quadratic through the results that the search started from."""
        count = min(np.count_nonzero(self._scores < INFEASIBLE), 4 * self.problem.dimension + 8)
        if count >= self.problem.dimension + 3:
            slots = np.arange(self.lane.search.batch_size)
            points = self.lane.sample(slots, self.rng)
            model = Quadratic(self._points[:count], self._scores[:count])
            self.lane.fill(slots, points, model.predict(points))
            self._end_batch()

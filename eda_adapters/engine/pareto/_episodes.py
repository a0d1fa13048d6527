"""Any algorithm, on several objectives: one short search for each aim."""

import numpy as np

from eda_adapters._state import Array, Indices
from eda_adapters.engine._algorithm import Algorithm, Problem
from eda_adapters.engine._proposal import NOBODY, SEARCH, Proposal
from eda_adapters.engine.pareto._schedule import FrontSchedule
from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.engine.results._scores import INFEASIBLE
from eda_adapters.engine.schedules._lane import Lane
from eda_adapters.engine.schedules._schedule import Oracle
from eda_adapters.space._space import Space
from eda_adapters.surrogates._quadratic import Quadratic

#: A search gets this share of the evaluations made before it, so there are 20 to each doubling.
_LENGTH = 0.035
#: Its results may all wait for the population until it ends, so this bounds their memory.
_LONGEST = 5_000
#: It gets at least this many batches, except in the first evaluations, where surrogates lead.
_GENERATIONS = 3
#: The share of the searches that draw half of their first batch themselves.
_FRESH_SHARE = 0.5
#: For each result in a first batch, up to this many are passed over, to keep it varied.
_SKIPPED = 4
#: Its start region is widened by between these shares of the first one.
_NARROWEST, _WIDEST = 1e-3, 0.2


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
        self._left = 1 if self.early else self.lane.search.batch_size

    def plan(
        self, count: int | None, pending: Indices, serial: int, rng: np.random.Generator
    ) -> list[tuple[Lane, Indices]]:
        lane, size = self.lane, self.lane.search.batch_size
        if self.early and not lane.search.probing:
            # The batch will not be finished, and its first slots should not be the only ones used.
            return [(lane, np.resize(rng.permutation(size), count or min(size, self._left + 3)))]
        return [(lane, lane.slots(count or len(lane.wanted(pending)) or size, pending, rng))]

    def advance(self, oracle: Oracle | None) -> None:
        lane, batch = self.lane, self.lane.batch
        while self._left > 0 and lane.ready and not lane.search.converged:
            self._end_batch()
        if self._left <= 0 or lane.search.converged:
            self.take_in()
            self.look(self.population, self.recent)
            self._start()
        elif lane.batch > batch and self.uses_models:
            self.take_in()
            self.look(self.population, self.recent, self.focus.aim)

    def _route(self, told: Proposal, outcomes: Outcomes, scores: Array) -> None:
        lane, searches = self.lane, told.tickets[:, SEARCH]
        # The results of other aims would only pull the search away, but do show a probe to be lost.
        rows = (searches == lane.number) | (searches == NOBODY) | lane.search.probing
        scores = self.focus.aim.scores(outcomes.objectives, scores)
        lane.add(told.tickets[rows], told.points[rows], scores[rows])
        probes = np.count_nonzero(searches == lane.number) if lane.search.probing else 0
        self._left -= len(searches) - int(probes)

    def _start(self) -> None:
        points, scores = self._best()
        length = min(max(int(_LENGTH * self.evaluations), 1), _LONGEST)
        search = self.algorithm.start(self._region(points, length), self.rng)
        self.lane, size = Lane(self.lane.number + 1, search, points.shape[1]), search.batch_size
        self._left = length if self.early else max(length, _GENERATIONS * size)
        if search.probing:
            return
        # Without fresh points, searches that only ever contract would leave the front in clusters.
        fresh = not self.early and self.rng.random() < _FRESH_SHARE
        count = min(size // 2 if fresh else size, len(scores))
        rows = spaced(count, len(scores))
        self.lane.fill(np.arange(count), points[rows], scores[rows])
        if self.lane.ready:
            self._end_batch()

    def _best(self) -> tuple[Array, Array]:
        """The known points and their scores, best first."""
        order = self.focus.scores.argsort(kind="stable")
        return self.focus.pool.points[order, : self.problem.dimension], self.focus.scores[order]

    def _region(self, points: Array, length: int) -> Problem:
        """The problem for a search: it starts in a box around the best `points`."""
        first = self.problem
        best = points[: 4 + first.dimension]
        if len(best) < 4 + first.dimension:
            return Problem(first.low, first.high, length)
        margin = _NARROWEST * (_WIDEST / _NARROWEST) ** self.rng.random() * (first.high - first.low)
        low, high = best.min(axis=0) - margin, best.max(axis=0) + margin
        return Problem(np.maximum(low, -1), np.minimum(high, 1), length)

    def _end_batch(self) -> None:
        lane, was_probing = self.lane, self.lane.search.probing
        lane.advance(lane.take_results(), self.rng)
        if self.uses_models and lane.search.probing and not was_probing:
            self._guess_probes()

    def _guess_probes(self) -> None:
        """Answer them from a quadratic through the best results."""
        (points, scores), dimension = self._best(), self.problem.dimension
        count = min(int(np.sum(scores < INFEASIBLE)), 4 * dimension + 8)
        if count >= dimension + 3:
            slots = np.arange(self.lane.search.batch_size)
            probes = self.lane.sample(slots, self.rng)
            self.lane.fill(slots, probes, Quadratic(points[:count], scores[:count]).predict(probes))
            self._end_batch()


def spaced(count: int, available: int) -> Indices:
    """`count` rising ranks: at first every one, and then ever fewer."""
    steps = np.arange(count)
    return steps + (min(available - count, _SKIPPED * count) * (steps / count) ** 2).astype(np.intp)

"""Running one search at a time, and starting a new one when it has converged."""

import numpy as np

from eda_adapters._state import Array, Indices, State
from eda_adapters.engine._algorithm import Algorithm, Problem, Results
from eda_adapters.engine._proposal import NOBODY, SEARCH, Proposal
from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.engine.results._scores import comparable
from eda_adapters.engine.schedules._lane import Lane
from eda_adapters.engine.schedules._schedule import Oracle, Schedule
from eda_adapters.space._space import Space

#: Points closer than this, in the box, and values closer than this, relatively, are alike.
_POINT_TOLERANCE = 1e-13
_VALUE_TOLERANCE = 1e-13
#: A record counts as progress if it gains this share of the spread of its batch's values.
_PROGRESS = 1e-3
_CRAWLING_SPREAD = 1e-6


class Convergence(State):
    """Watches a search's batches for collapse, for flat values, and for a lack of progress."""

    def __init__(self, dimension: int) -> None:
        self._patience = 60 + 6 * dimension
        self._batches = 0
        self._last_progress = 0
        self._flat_results = 0
        self._tiny_spread, self._tiny_since = np.inf, 0
        self._best = self._median = self._previous = np.inf

    def reached(self, results: Results) -> bool:
        """Note one more batch, and say whether the search is done."""
        self._batches += 1
        size, values = len(results.values), comparable(np.sort(results.values))
        best, median, upper = values[0], values[len(values) // 2], values[len(values) * 3 // 4]
        margin = _PROGRESS * (median - best)
        if best < self._best - margin or median < self._median - margin:
            self._best, self._median = min(best, self._best), min(median, self._median)
            self._last_progress = self._batches

        flat = max(upper - best, abs(best - self._previous)) <= _VALUE_TOLERANCE * abs(best)
        self._previous = best
        self._flat_results = self._flat_results + size if flat else 0
        if self._flat_results >= max(30, 3 * size):
            return True
        if self._batches - self._last_progress > max(self._patience, self._batches // 4):
            return True
        return size >= 4 and self._batches % 4 == 0 and self._has_shrunk(results.points)

    def _has_shrunk(self, points: Array) -> bool:
        """Whether the points have collapsed, or stay tiny in spread: crawling down a crevice."""
        if not points.size:
            return False
        spread = float(np.abs(points - points[0]).max())
        if spread > _CRAWLING_SPREAD or spread < self._tiny_spread / 3:
            self._tiny_spread, self._tiny_since = spread, self._batches
        return spread < _POINT_TOLERANCE or self._batches - self._tiny_since > self._patience


class Restarts(Schedule):
    """One search after another."""

    def __init__(
        self, algorithm: Algorithm, problem: Problem, space: Space, rng: np.random.Generator
    ) -> None:
        super().__init__(algorithm, problem, space, rng)
        self._start(problem)

    @property
    def lanes(self) -> list[Lane]:
        return [self.lane]

    def plan(
        self, count: int | None, pending: Indices, serial: int, rng: np.random.Generator
    ) -> list[tuple[Lane, Indices]]:
        if count is None:
            wanted = self.lane.wanted(pending)
            if len(wanted):
                return [(self.lane, wanted)]
            count = self.lane.search.batch_size
        return [(self.lane, self.lane.slots(count, pending, rng))]

    def advance(self, oracle: Oracle | None) -> None:
        while self.lane.ready:
            search, was_probing = self.lane.search, self.lane.search.probing
            results = self.lane.take_results()
            restarts = self.algorithm.restarts
            converged = restarts and not was_probing and self._convergence.reached(results)
            self.lane.advance(results, self.rng)
            if restarts and (converged or search.converged):
                self.restarts += 1
                self._start(self.next_problem(self.restarts))
            elif oracle is not None and search.probing and not was_probing:
                self._guess_probes(oracle)

    def _route(self, told: Proposal, outcomes: Outcomes, scores: Array) -> None:
        tickets, points = told.tickets, told.points
        searches = tickets[:, SEARCH]
        if self.restarts and searches.min() < self.lane.number:
            # A late result of a converged search would only pull the new one back.
            keep = (searches == NOBODY) | (searches >= self.lane.number)
            tickets, points, scores = tickets[keep], points[keep], scores[keep]
        self.lane.add(tickets, points, scores)
        if searches[0] == NOBODY and searches.max() == NOBODY:
            # Earlier results may be one tight cluster, from which a population would not get away.
            explore = self.algorithm.restarts and self.lane.batch == 0
            self.lane.keep_best_spares(0.5 if explore else 1.0)

    def _start(self, problem: Problem) -> None:
        self.lane = Lane(self.restarts, self.algorithm.start(problem, self.rng), problem.dimension)
        self._convergence = Convergence(problem.dimension)

    def _guess_probes(self, oracle: Oracle) -> None:
        slots = np.arange(self.lane.search.batch_size)
        points = self.lane.sample(slots, self.rng)
        scores = oracle(points)
        if scores is not None:
            self.lane.fill(slots, points, scores)

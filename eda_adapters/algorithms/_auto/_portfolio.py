"""Which of AutoEDA's searches start, when, and from where.

=============  ==================================================================================
opening        Screened samples around the best points, for the first evaluations.
coordinates    Line searches along the axes, once, and only while the objective acts like a sum.
local          Quasi-Newton descents: from each new best point, and otherwise from other starts.
               A new best point's stepped variables also get a compass search.
large          Gaussian searches: first a rehearsing one from the best point, then ever larger ones.
small          Gaussian searches with few samples and short steps, beside the large restarts.
finishing      The best large search that slowed to a crawl, so that the next need not wait.
=============  ==================================================================================
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from eda_adapters._state import Array, Indices
from eda_adapters.algorithms._auto._gaussian import GaussianSearch, usual_population
from eda_adapters.algorithms._auto._local import Probes
from eda_adapters.algorithms._auto._rehearsal import RehearsingSearch
from eda_adapters.algorithms._auto._sharing import Run, Sharing
from eda_adapters.core._algorithm import Problem
from eda_adapters.core._checks import check_batch
from eda_adapters.core._schedule import Oracle
from eda_adapters.core._scores import INFEASIBLE
from eda_adapters.core._space import Space
from eda_adapters.surrogates._quadratic import MOST_FULL_DIMENSION

if TYPE_CHECKING:
    from eda_adapters.algorithms._auto._settings import AutoEDA

#: Each role's share of the evaluations while none is making progress.
_SHARES = {
    "opening": 1.0,
    "coordinates": 5.0,
    "local": 0.12,
    "large": 1.0,
    "small": 0.45,
    "finishing": 0.3,
}
#: The local searches' share while their own starts lead to values as good as the large ones' do.
_COMPETITIVE_SHARE = 1.0
#: Their share once those starts keep leading to the same best minimum.
_EXHAUSTED_SHARE = 0.02
#: The opening's evaluations. It has more where it gets no help from probing searches.
_OPENING, _DISCRETE_OPENING = 200, 300
#: The first standard deviation of a Gaussian search, as a share of the start region.
_FIRST_SPREAD, _RESTART_SPREAD = 0.15, 0.2
_REHEARSED_PER_VARIABLE = 300


class Portfolio(Sharing):
    """AutoEDA's schedule."""

    algorithm: "AutoEDA"

    def __init__(
        self, algorithm: "AutoEDA", problem: Problem, space: Space, rng: np.random.Generator
    ) -> None:
        super().__init__(algorithm, problem, space, rng)
        self._population = int(algorithm.population_size or usual_population(problem.dimension))
        check_batch("population_size", self._population, problem.dimension)
        self._probes = Probes(space, rng)
        #: The best score of the large searches that have ended.
        self._found = math.inf
        self._rough_starts = 0
        self._probes_due = ["coordinates", "local"] if self._probes.possible else []
        self._elite = algorithm.start(problem, rng)
        self.begin("opening", self._elite, _SHARES["opening"], screened=True)

    @property
    def main(self) -> Run:
        return self.runs.get("opening") or self.runs["large"]

    def advance(self, oracle: Oracle | None) -> None:
        super().advance(oracle)
        if self._probes_due:
            self._start_probing()
        search = self.main.search
        if isinstance(search, GaussianSearch) and search.crawling and self.algorithm.restarts:
            self._set_aside(self.main)
        opening = _OPENING if self.space.continuous else _DISCRETE_OPENING
        if "opening" in self.runs and self.evaluations >= opening:
            self._start_large()
            del self.runs["opening"]

    def _route(self, tickets: Indices, points: Array, scores: Array) -> None:
        if "opening" in self.runs:
            self._elite.notice(points, scores)
        self._probes.notice(scores)
        super()._route(tickets, points, scores)

    def _ended(self, role: str) -> None:
        if role == "large":
            self._found = min(self._found, self.runs[role].best)
        elif role == "local":
            self._probes.ended_at(self.runs[role].best)
        if role == "local" and self.algorithm.restarts:
            self._restart_local()
        elif role == "small":
            self._start_small()
        elif role != "large":
            del self.runs[role]
        elif self.algorithm.restarts:
            self.restarts += 1
            self._start_large()
            if self.algorithm.small_restarts and "small" not in self.runs:
                self._start_small()

    def _set_aside(self, run: Run) -> None:
        """Start the next large search, and let the crawling one finish on a small share."""
        self._ended("large")
        if run.best <= self.runs.get("finishing", run).best:
            run.share, run.rewarded = _SHARES["finishing"], False
            self.runs["finishing"] = run

    def _start_probing(self) -> None:
        """After a short opening, try the coordinates; when they stop gaining, descend."""
        dimension, settings = self.problem.dimension, self.algorithm
        if self.best.score > INFEASIBLE or ("opening" in self.runs and not self.space.continuous):
            return
        roomy = (self.problem.budget or 0) >= 30 * dimension  # a descent takes many evaluations
        if self.evaluations < 10 + min((5 if roomy else 10) * dimension, 100):
            return
        if "coordinates" in self.runs and self.runs["coordinates"].discounted_batches > 0:
            return
        role = self._probes_due.pop(0)
        if role == "coordinates" and settings.coordinate_search:
            search, choices = self._probes.coordinates(self.problem, self.best)
            self.begin(role, search, _SHARES[role], grace=3)
            self.runs[role].lane.choices = choices
        elif role == "local" and settings.local_search and self._probes.can_descend:
            self._start_local(rough=False)

    def _restart_local(self) -> None:
        run = self.runs["local"]
        if run.search.rough:
            run.debt += 50 * 2**self._rough_starts  # noise or plateaus: try ever more rarely
            self._rough_starts = min(self._rough_starts + 1, 30)
        if self.leader == "local":
            self._probes.led_to(self.best, run.search)
        self._start_local(run.search.rough)

    def _start_local(self, rough: bool) -> None:
        count = self.started.get("local", 0)
        search, choices = self._probes.local(self.next_problem(count), self.best, rough)
        share = _COMPETITIVE_SHARE if self._probes.compete_with(self._found) else _SHARES["local"]
        share = _EXHAUSTED_SHARE if self._probes.exhausted else share
        self.begin("local", search, share, grace=0 if count else 5)
        self.runs["local"].lane.choices = choices

    def _start_large(self) -> None:
        problem = self.next_problem(self.restarts)
        widths = problem.high - problem.low
        if self.restarts:
            self._population = int(self.algorithm.population_size or self._next_size(problem))
            search = GaussianSearch(
                self._anywhere(problem), _RESTART_SPREAD * widths, self._population
            )
        else:
            rehearsed = self.algorithm.surrogate and problem.dimension <= MOST_FULL_DIMENSION
            evaluations = _REHEARSED_PER_VARIABLE * problem.dimension if rehearsed else 0
            search = RehearsingSearch(
                self.best.point, _FIRST_SPREAD * widths, self._population, evaluations
            )
        self.begin("large", search, _SHARES["large"], screened=True)

    def _next_size(self, problem: Problem) -> int:
        """Twice the last population, or else what lets the last run end with the budget."""
        size = 2 * self._population
        if problem.budget:
            generations = 40 + 12 * problem.dimension  # about what a large population needs
            affordable = int(0.7 * problem.budget / generations)  # the other roles take the rest
            size = max(size, affordable // 6)
            if 2.5 * size > affordable:
                size = affordable
        return max(usual_population(problem.dimension), min(size, problem.largest_population))

    def _start_small(self) -> None:
        """Draw the population and the step at random, as Hansen's BIPOP (2009) does."""
        count = self.started.get("small", 0)
        problem = self.next_problem(count)
        usual = usual_population(problem.dimension)
        size = int(usual * max(1, self._population / 2 / usual) ** self.rng.random())
        deviations = (problem.high - problem.low) * _RESTART_SPREAD * 0.01 ** self.rng.random()
        mean = self._anywhere(problem) if count % 2 else self.best.point
        self.begin("small", GaussianSearch(mean, deviations, size), _SHARES["small"])

    def _anywhere(self, problem: Problem) -> Array:
        return problem.uniform(1, self.rng)[0]

"""The main Gaussian searches: first a rehearsing one from the best point, then ever larger ones."""

from eda_adapters._checks import check_batch
from eda_adapters.algorithms._auto._portfolio import Portfolio, Role
from eda_adapters.algorithms._auto.roles._opening import Opening
from eda_adapters.algorithms._auto.searches._gaussian import GaussianSearch, usual_population
from eda_adapters.algorithms._auto.searches._rehearsal import RehearsingSearch
from eda_adapters.engine._algorithm import Problem
from eda_adapters.surrogates._quadratic import MOST_FULL_DIMENSION

_SHARE = 1.0
#: The share of the best search that slowed to a crawl, so that the next need not wait for it.
_FINISHING_SHARE = 0.3
#: The first standard deviation, as a share of the start region. The first search has a good start.
_FIRST_SPREAD, RESTART_SPREAD = 0.15, 0.2
#: Rehearsals cost more time than an evaluation that has been afforded this often per variable.
_REHEARSED_PER_VARIABLE = 300
#: A large population converges in about this many generations, and so many more per variable.
_GENERATIONS, _GENERATIONS_PER_VARIABLE = 40, 12
#: The part of the budget that these searches get. The other roles take the rest.
_BUDGET_SHARE = 0.7
#: A large budget skips the populations that are more than this many times smaller than it allows.
_MOST_SKIPPED = 6
#: A population takes all that is left unless there is room for it and one half as large again.
_ROOM_FOR_ANOTHER = 2.5


class Large(Role):
    """Takes over the main search from the `opening`."""

    def __init__(self, opening: Opening, dimension: int, population: int | None) -> None:
        self._opening, self._fixed = opening, population
        self._population = int(population or usual_population(dimension))
        check_batch("population_size", self._population, dimension)
        self._finishing = Role()

    def review(self, portfolio: Portfolio) -> None:
        search = portfolio.main.search
        if isinstance(search, GaussianSearch):
            if search.crawling and portfolio.algorithm.restarts:
                self._set_aside(portfolio)
        elif self._opening.over:
            self._begin(portfolio, self._first_search(portfolio))
            del portfolio.runs[self._opening]

    def ended(self, portfolio: Portfolio) -> None:
        portfolio.found = min(portfolio.found, portfolio.runs[self].best)
        if portfolio.algorithm.restarts:
            portfolio.restarts += 1
            problem = portfolio.next_problem(portfolio.restarts)
            self._population = int(self._fixed or self._next_size(problem))
            deviations = RESTART_SPREAD * (problem.high - problem.low)
            mean = portfolio.anywhere(problem)
            self._begin(portfolio, GaussianSearch(mean, deviations, self._population))
            portfolio.announce_restart()

    def _begin(self, portfolio: Portfolio, search: GaussianSearch) -> None:
        portfolio.main = portfolio.begin(self, search, _SHARE, screened=True)

    def _first_search(self, portfolio: Portfolio) -> GaussianSearch:
        problem = portfolio.next_problem(0)
        rehearsed = portfolio.algorithm.surrogate and problem.dimension <= MOST_FULL_DIMENSION
        evaluations = _REHEARSED_PER_VARIABLE * problem.dimension if rehearsed else 0
        deviations = _FIRST_SPREAD * (problem.high - problem.low)
        return RehearsingSearch(portfolio.best.point, deviations, self._population, evaluations)

    def _set_aside(self, portfolio: Portfolio) -> None:
        """Start the next search, and let the crawling one finish on a small share."""
        run = portfolio.main
        self.ended(portfolio)
        if run.best <= portfolio.runs.get(self._finishing, run).best:
            run.share, run.rewarded = _FINISHING_SHARE, False
            portfolio.runs[self._finishing] = run

    def _next_size(self, problem: Problem) -> int:
        """Twice the last population, or else what lets the last run end with the budget."""
        size = 2 * self._population
        if problem.budget:
            generations = _GENERATIONS + _GENERATIONS_PER_VARIABLE * problem.dimension
            affordable = int(_BUDGET_SHARE * problem.budget / generations)
            size = max(size, affordable // _MOST_SKIPPED)
            if _ROOM_FOR_ANOTHER * size > affordable:
                size = affordable
        return max(usual_population(problem.dimension), min(size, problem.largest_population))

"""Gaussian searches with few samples and short steps, beside the large restarts."""

from eda_adapters.algorithms._auto._portfolio import Portfolio, Role
from eda_adapters.algorithms._auto.roles._large import RESTART_SPREAD
from eda_adapters.algorithms._auto.searches._gaussian import GaussianSearch, usual_population

#: Less than the large searches', which solve more of the problems that need a restart.
_SHARE = 0.45
#: The shortest first step, as a share of a large search's: Hansen's value.
_SHORTEST = 0.01


class Small(Role):
    """Draws each population and step at random, as Hansen's BIPOP (2009) does."""

    def __init__(self, enabled: bool) -> None:
        self._enabled = enabled

    def restarted(self, portfolio: Portfolio) -> None:
        if self._enabled and self not in portfolio.runs:
            self._start(portfolio)

    def ended(self, portfolio: Portfolio) -> None:
        self._start(portfolio)

    def _start(self, portfolio: Portfolio) -> None:
        count, rng = portfolio.started.get(self, 0), portfolio.rng
        problem = portfolio.next_problem(count)
        usual = usual_population(problem.dimension)
        size = int(usual * max(1, portfolio.main.search.batch_size / 2 / usual) ** rng.random())
        deviations = (problem.high - problem.low) * RESTART_SPREAD * _SHORTEST ** rng.random()
        mean = portfolio.anywhere(problem) if count % 2 else portfolio.best.point
        portfolio.begin(self, GaussianSearch(mean, deviations, size), _SHARE)

"""The first evaluations: screened samples around the best points."""

from eda_adapters._state import Array
from eda_adapters.algorithms._auto._portfolio import Portfolio, Role
from eda_adapters.algorithms._auto.searches._elite import EliteSearch
from eda_adapters.engine._algorithm import Problem
from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.engine.results._scores import INFEASIBLE

_SHARE = 1.0
#: The opening's evaluations. It has more where it gets no help from probing searches.
_LENGTH, _DISCRETE_LENGTH = 200, 300

#: Probing waits for the design and a few screened points per variable, to start in a good basin.
_FIRST_POINTS, _POINTS_PER_VARIABLE, _MOST_POINTS = 10, 10, 100
#: A descent takes about this many evaluations per variable. If the budget is known to have room
#: for one, the wait is shorter.
_DESCENT_PER_VARIABLE, _HURRIED_POINTS_PER_VARIABLE = 30, 5


class Opening(Role):
    """The main search until there are enough results for a Gaussian to start from.

    Attributes
    ----------
    over : bool
        Whether another role should take over the main search.
    """

    def __init__(self, problem: Problem) -> None:
        self._search = EliteSearch(problem)
        self.over = False

    def notice(self, points: Array, outcomes: Outcomes, scores: Array) -> None:
        if not self.over:
            self._search.notice(points, scores)

    def review(self, portfolio: Portfolio) -> None:
        if self not in portfolio.started:
            portfolio.main = portfolio.begin(self, self._search, _SHARE, screened=True)
        length = _LENGTH if portfolio.space.continuous else _DISCRETE_LENGTH
        self.over = portfolio.evaluations >= length

    def allows_probing(self, portfolio: Portfolio) -> bool:
        """Whether there is a point that is good enough to probe from."""
        if portfolio.best.score > INFEASIBLE or not (self.over or portfolio.space.continuous):
            return False
        problem = portfolio.problem
        roomy = (problem.budget or 0) >= _DESCENT_PER_VARIABLE * problem.dimension
        each = _HURRIED_POINTS_PER_VARIABLE if roomy else _POINTS_PER_VARIABLE
        return portfolio.evaluations >= _FIRST_POINTS + min(each * problem.dimension, _MOST_POINTS)

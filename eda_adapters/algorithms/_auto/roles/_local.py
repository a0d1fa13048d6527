"""Quasi-Newton descents: from each new best point, and otherwise from other starts."""

import math
from functools import partial

from eda_adapters._state import Array
from eda_adapters.algorithms._auto._portfolio import Portfolio, Role
from eda_adapters.algorithms._auto.roles._axes import Axes
from eda_adapters.algorithms._auto.searches._held import start_on
from eda_adapters.algorithms._auto.searches._quasi_newton import MOST_DIMENSION, QuasiNewtonSearch
from eda_adapters.algorithms._auto.searches._steps import StepSearch
from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.engine.schedules._minima import BackOff, Minima
from eda_adapters.engine.schedules._sharing import Member
from eda_adapters.engine.schedules._variables import NEIGHBOURING, Variables
from eda_adapters.space._space import Space

#: Small, as a descent that improves the best value is served first in any case.
_SHARE = 0.12
#: The share while fresh starts lead to values as good as the main searches' do.
_COMPETITIVE_SHARE = 1.0
#: The share once those starts keep leading to the same best minimum.
_EXHAUSTED_SHARE = 0.02
#: The batches that the first descent needs for a gradient and a line search.
_GRACE = 5
#: Descents from afar show a single basin if so many end at the best value, and so many more for
#: each that does not. They must come within this share of the first values' range.
_FEWEST_MATCHES, _MATCHES_PER_MISS, _SAME_VALUE = 3, 4, 1e-6


class Local(Role):
    """Runs one local search after another, once the line searches have stopped gaining.

    A new best point gets a descent and then, unless the objective is rough, a compass search on
    its stepped variables. After that, descents start elsewhere.
    """

    def __init__(self, space: Space, axes: Axes, enabled: bool) -> None:
        self._variables, self._axes, self._minima = Variables(space), axes, Minima()
        self._due = enabled and self._variables.can_probe and space.dimension <= MOST_DIMENSION
        #: The best scores at which a descent last began or ended, and a compass search began.
        self._descended = self._stepped = math.inf
        #: Whether the latest search began somewhere other than the best point.
        self._exploring = False
        self._back_off = BackOff()
        #: The best score, if the latest descent left only its continuous variables behind.
        self._to_match: float | None = None
        self._matches = self._misses = 0

    def notice(self, points: Array, outcomes: Outcomes, scores: Array) -> None:
        self._minima.notice(scores)

    def review(self, portfolio: Portfolio) -> None:
        if self._due and not portfolio.noise and self._axes.done_gaining(portfolio):
            self._due = False
            self._start(portfolio, rough=False)

    def ended(self, portfolio: Portfolio) -> None:
        run = portfolio.runs[self]
        if portfolio.noise or not portfolio.algorithm.restarts:
            del portfolio.runs[self]
            return
        if self._exploring:
            self._minima.add(run.best)
        if self._to_match is not None and not run.search.rough:
            self._compare(portfolio, abs(run.best - self._to_match))
        if run.search.rough:
            run.debt += self._back_off.next_wait()
        if portfolio.leader is self and isinstance(run.search, StepSearch):
            self._stepped = portfolio.best.score
        elif portfolio.leader is self:
            self._descended = portfolio.best.score
        self._start(portfolio, run.search.rough)

    def _compare(self, portfolio: Portfolio, difference: float) -> None:
        """Count a descent from afar, which ended at this `difference` from the best score."""
        same = difference <= _SAME_VALUE * self._minima.value_scale
        self._matches += same
        # A descent that broke down before it had an outlook has not found another minimum.
        self._misses += not same and portfolio.runs[self].search.outlook < math.inf
        portfolio.one_basin = self._matches >= _FEWEST_MATCHES + _MATCHES_PER_MISS * self._misses

    def _start(self, portfolio: Portfolio, rough: bool) -> None:
        search, choices = self._next_search(portfolio, rough)
        share = _COMPETITIVE_SHARE if self._minima.compete_with(portfolio.found) else _SHARE
        if self._exploring and self._minima.exhausted:
            share = _EXHAUSTED_SHARE
        grace = 0 if self in portfolio.started else _GRACE
        portfolio.begin(self, search, share, grace=grace).lane.choices = choices

    def _next_search(self, portfolio: Portfolio, rough: bool) -> tuple[Member, Array]:
        """A search, and its categories."""
        variables, best, rng = self._variables, portfolio.best, portfolio.rng
        problem = portfolio.next_problem(portfolio.started.get(self, 0))
        free, point, choices = variables.free(best), best.point, variables.choices(best)
        value, self._exploring, self._to_match = None, False, None
        if best.score < self._descended:
            self._descended = value = best.score
        elif best.score < self._stepped and len(stepped := variables.stepped(best)) and not rough:
            self._stepped = best.score
            return StepSearch(portfolio.space.scales, stepped, point, best.score), choices
        else:
            point, self._exploring = point.copy(), True
            discrete = variables.discrete(best)
            # Counting basins first would delay the other categories, whose basins it cannot see.
            undecided = not (self._misses or rough or len(choices) or portfolio.one_basin)
            if len(discrete) and not undecided and rng.random() < NEIGHBOURING:
                variables.move(point, choices, int(rng.choice(discrete)), rng)
            else:
                point[free] = portfolio.anywhere(problem)[free]
                self._to_match = best.score
        scale = self._minima.value_scale
        start = partial(QuasiNewtonSearch, value=value, value_scale=scale, rng=rng)
        return start_on(free, problem, point, start), choices

"""Newton descents, for objectives whose scaling or curved valleys stall the other searches."""

import math
from functools import partial

import numpy as np

from eda_adapters._state import Array
from eda_adapters.algorithms._auto._portfolio import Portfolio, Role
from eda_adapters.algorithms._auto.roles._opening import Opening
from eda_adapters.algorithms._auto.searches._held import start_on
from eda_adapters.algorithms._auto.searches._newton import MOST_DIMENSION, NEGLIGIBLE, NewtonSearch
from eda_adapters.engine._algorithm import Problem
from eda_adapters.engine.results._scores import INFEASIBLE
from eda_adapters.engine.schedules._sharing import Run
from eda_adapters.engine.schedules._variables import Variables
from eda_adapters.space._variables import Open

#: Evaluations for each variable and one more. So many without a gain are a stall. A best point that
#: keeps creeping is first checked after the second number, and the guess is tried after the third.
_STALL, _FIRST_CHECK, _GUESS_DUE = 20, 100, 200
#: A descent's part of all evaluations. A box is to be searched all over, and a rugged objective
#: would keep a descent busy for ever. A search without bounds is a local one.
_BOX_PART, _OPEN_PART = 0.1, 0.45
#: It takes this many steps at once, which is all that the check of a true minimum needs.
_HEAD_START = 2
#: A guess that is smaller than this share of its radius is as good as zero, and suggests no scale.
_SMALLEST_GUESS = 1e-10


class SecondOrder(Role):
    """Tests whether the best point is a minimum, and goes on from it if it is not.

    It does so whenever progress has stalled, and otherwise whenever the evaluations have doubled.
    Where variables are unbounded, it also descends once from their centres, which are the user's
    guess: a point of a worse basin is often better than that, and draws the other searches away.
    """

    def __init__(self, opening: Opening, enabled: bool) -> None:
        self._opening, self._enabled = opening, enabled
        self._guessing = Role()
        self._checked = self._record = math.inf
        self._record_at = self._checked_at = 0
        self._accounts: dict[int, tuple[float, float, int]] = {}

    def review(self, portfolio: Portfolio) -> None:
        score, now = portfolio.best.score, portfolio.evaluations
        margin = NEGLIGIBLE * abs(score)
        if score < self._record - margin:
            self._record, self._record_at = score, now
        if portfolio.noise or not (self._enabled and self._opening.over and score < INFEASIBLE):
            return
        size = portfolio.problem.dimension + 1
        stalled = now >= self._record_at + _STALL * size
        due = stalled or now >= max(2 * self._checked_at, _FIRST_CHECK * size)
        if due and score < self._checked - margin and self not in portfolio.runs:
            self._checked, self._checked_at = score, now
            _descend(portfolio, self, portfolio.problem, portfolio.best.point, score)
        guessable = portfolio.space.scales.open.size and self._guessing not in portfolio.started
        if guessable and (stalled or now >= _GUESS_DUE * size):
            _descend(portfolio, self._guessing, *_guess(portfolio), None)
        roles = (self, self._guessing)
        running = [portfolio.runs[role] for role in roles if role in portfolio.runs]
        portfolio.unsettled = bool(running) or score < self._checked - margin
        if running:
            self._pace(portfolio, running)

    def _pace(self, portfolio: Portfolio, running: list[Run]) -> None:
        """Keep each descent to its part, though other searches may be rewarded for creeping.

        It has a balance of its own, of which every evaluation pays one off, and is served first
        while that is negative.
        """
        least = min(run.debt for run in portfolio.runs.values() if run not in running)
        now, accounts, dimension = portfolio.evaluations, {}, portfolio.problem.dimension
        for run in running:
            credit = _HEAD_START * dimension * (dimension + 3) / 2 / run.share
            balance, debt, then = self._accounts.get(run.lane.number, (-credit, run.debt, now))
            balance += run.debt - debt - (now - then)
            run.debt = least + max(balance, -1e-6)
            accounts[run.lane.number] = balance, run.debt, now
        self._accounts = accounts

    def ended(self, portfolio: Portfolio) -> None:
        self._checked = min(self._checked, portfolio.runs.pop(self).best)
        self._checked_at = portfolio.evaluations


def _descend(
    portfolio: Portfolio, role: Role, problem: Problem, point: Array, value: float | None
) -> None:
    """Begin a descent on the continuous variables, unless they are too many."""
    variables, best = Variables(portfolio.space), portfolio.best
    free = variables.free(best)
    if not 0 < len(free) <= MOST_DIMENSION:
        portfolio.started.setdefault(role, 0)
        return
    search = start_on(free, problem, point, partial(NewtonSearch, value=value))
    part = _OPEN_PART if portfolio.space.scales.open.size else _BOX_PART
    run = portfolio.begin(role, search, part)
    run.rewarded, run.lane.choices = False, variables.choices(best)


def _guess(portfolio: Portfolio) -> tuple[Problem, Array]:
    """The best point with its unbounded variables at their centres, and widths in proportion."""
    space, problem, point = portfolio.space, portfolio.problem, portfolio.best.point.copy()
    columns = space.scales.open
    variables = [space.variables[i] for i in space.columns[columns]]
    centres, radii = np.array([(v.centre, v.radius) for v in variables if isinstance(v, Open)]).T
    numbers = space.scales.decode(point[None])
    numbers[0, columns] = centres
    point[columns] = space.scales.encode(numbers)[0, columns]
    halves, sizes = (problem.high - problem.low) / 2, np.minimum(np.abs(centres), radii) / radii
    halves[columns] *= np.where(sizes < _SMALLEST_GUESS, 1, sizes)
    return Problem(-halves, halves), point

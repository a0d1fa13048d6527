"""When descents along the constraints start, from where, and with what share of the evaluations."""

import math

import numpy as np

from eda_adapters._state import Array, Indices, Mask, State
from eda_adapters.engine._proposal import SEARCH, SLOT, Proposal
from eda_adapters.engine.constraints._region import Region
from eda_adapters.engine.constraints._survey import Survey
from eda_adapters.engine.constraints.descent._sqp import SQPSearch, Start
from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.engine.schedules._lane import Lane
from eda_adapters.engine.schedules._minima import BackOff
from eda_adapters.engine.schedules._schedule import Schedule, SelfScheduling
from eda_adapters.engine.schedules._variables import NEIGHBOURING, Variables

#: The descents' lanes are numbered from here, far above any schedule's own.
_FIRST_LANE = 2**29
#: Every step solves a dense programme in all the variables.
_MOST_DIMENSION = 300
#: The first descent waits for a design of this size. Where it cannot move every variable, it also
#: waits for the search to choose the others, for so many results per variable.
_DESIGN, _MIXED_PER_VARIABLE = 10, 5

#: Evaluations for each one of the schedule's. It halves after this many descents without a gain,
#: and goes on falling to the least. It falls too each time that the schedule overtakes them.
_SHARE, _HALF_LIFE, _LEAST_SHARE = 3.0, 25.0, 0.1
#: The first descent pays this many times less, as does any for a few batches after a new best.
_DISCOUNT, _DISCOUNTED_BATCHES = 30.0, 10
#: Scores that differ by less than this, relatively, are the same minimum's.
_SAME = 1e-9

#: The scale of a descent's first steps, in halves of the start region.
_RADIUS = 0.6
#: Of the fresh starts: the share that lie anywhere, unless they change a discrete variable; and the
#: share that begin with wide differences.
_ANYWHERE, _WIDE = 0.25, 0.85
#: The share of those changes that are to one variable. On a constraint, one must often give way
#: for another.
_ONE_MOVE = 0.5
#: Other fresh starts hop from the best point, by a distance that is log-uniform between these.
_SHORTEST_HOP, _LONGEST_HOP = 0.005, 0.4


def can_descend(schedule: Schedule) -> bool:
    """Whether the space has continuous variables, and the algorithm's settings allow descents."""
    space, algorithm = schedule.space, schedule.algorithm
    if space.dimension > _MOST_DIMENSION or not np.isinf(space.levels).any():
        return False
    return algorithm._descends() if isinstance(algorithm, SelfScheduling) else algorithm.surrogate


class Descents(State):
    """Stands in front of `schedule`, and runs one descent after another beside its searches."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._variables = schedule, Variables(schedule.space)
        self._survey = Survey()
        self._lane: Lane | None = None
        self._started = self._idle = self._overtaken = 0
        self._back_off = BackOff()
        #: A descent is served while this is not positive.
        self._debt = 0.0
        self._discounted = math.inf
        #: The best score when a descent last began or ended there, and when this one began.
        self._descended = self._before = math.inf
        self._lowest, self._exploring = math.inf, False

    def modelled(self, tickets: Indices) -> Mask:
        """As `Schedule.modelled`."""
        return self._schedule.modelled(tickets) & (tickets[:, SEARCH] < _FIRST_LANE)

    def plan(
        self, count: int | None, pending: Indices, serial: int, rng: np.random.Generator
    ) -> list[tuple[Lane, Indices]]:
        """As `Schedule.plan`."""
        lane, plan = self._lane, []
        if lane is not None and self._debt <= 0 and not self._schedule.noise:
            slots = lane.wanted(lane.unlost(pending, serial))[:count]
            if len(slots):
                plan = [(lane, slots)]
                if count is None or (count := count - len(slots)) == 0:
                    return plan
        return plan + self._schedule.plan(count, pending, serial, rng)

    def add(self, told: Proposal, outcomes: Outcomes, scores: Array, region: Region | None) -> None:
        """As `Schedule.add`."""
        self._survey.notice(outcomes)
        mine = told.tickets[:, SEARCH] >= _FIRST_LANE
        own = np.count_nonzero(mine)
        if own:
            self._answer(told, outcomes, scores)
            self._schedule.overhear(told[mine], scores[mine])
        if others := len(mine) - own:
            self._debt = max(self._debt, 0) - others  # idle time earns no credit
            rows = ~mine if own else slice(None)
            self._schedule.add(told[rows], outcomes[rows], scores[rows])
        if self._lane is None:
            if self._is_due(region):
                self._start(region)
        elif self._lane.ready:
            self._advance(self._lane, region)

    def _is_due(self, region: Region | None) -> bool:
        schedule, space = self._schedule, self._schedule.space
        wait = _DESIGN + (0 if space.continuous else _MIXED_PER_VARIABLE * space.dimension)
        ready = schedule.evaluations >= wait and schedule.best.score < math.inf
        return ready and (region is not None or self._survey.binding)

    def _answer(self, told: Proposal, outcomes: Outcomes, scores: Array) -> None:
        lane = self._lane
        if lane is None:
            return
        slots, rows = told.tickets[:, SLOT], lane.answering(told.tickets)
        if not rows.size:
            return
        self._search.receive(slots[rows], outcomes[rows])
        lane.fill(slots[rows], told.points[rows], scores[rows])
        self._lowest = min(self._lowest, float(scores[rows].min()))
        if _beats(self._lowest, self._schedule.best.score):
            self._discounted = max(self._discounted, _DISCOUNTED_BATCHES)
        share = max(_SHARE / (1 + self._idle / _HALF_LIFE) / (1 + self._overtaken), _LEAST_SHARE)
        self._debt += len(rows) / share / (_DISCOUNT if self._discounted > 0 else 1)

    def _advance(self, lane: Lane, region: Region | None) -> None:
        search, best = self._search, self._schedule.best.score
        lane.advance(lane.take_results(), self._schedule.rng)
        self._discounted -= 1
        hopeless = not _beats(search.hope, self._before) or _beats(best, search.hope)
        if not (search.converged or (self._exploring and hopeless)):
            return
        if self._lowest <= best:
            self._descended = best
        self._idle = 0 if _beats(self._lowest, self._before) else self._idle + 1
        if search.rough or self._idle == self._started:
            self._debt += self._back_off.next_wait()
        self._discounted = 0
        self._start(region)

    def _start(self, region: Region | None) -> None:
        schedule, best = self._schedule, self._schedule.best
        start = Start(best.point.copy(), self._variables.free(best), _RADIUS)
        choices = self._variables.choices(best)
        self._exploring = not _beats(best.score, self._descended)
        if self._exploring:
            start = self._elsewhere(start, choices)
        elif self._started:
            self._overtaken += 1
        self._descended = min(self._descended, best.score)
        self._lowest, self._before = math.inf, best.score
        self._search = SQPSearch(schedule.problem, start, self._survey, region, schedule.rng)
        self._lane = Lane(_FIRST_LANE + self._started, self._search, len(start.point))
        self._lane.choices = choices
        self._started += 1

    def _elsewhere(self, start: Start, choices: Array) -> Start:
        """Move the best point's `start`, and perhaps its `choices`, in place."""
        schedule, rng = self._schedule, self._schedule.rng
        point, free, radius = start.point, start.free, start.radius
        discrete = self._variables.discrete(schedule.best)
        if len(discrete) and rng.random() < NEIGHBOURING:
            count = min(rng.geometric(_ONE_MOVE), len(discrete))
            for column in rng.choice(discrete, count, replace=False).tolist():
                self._variables.move(point, choices, column, rng)
            return start
        if rng.random() < _ANYWHERE:
            point[free] = schedule.next_problem(self._started).uniform(1, rng)[0, free]
        else:
            hop = _LONGEST_HOP * (_SHORTEST_HOP / _LONGEST_HOP) ** rng.random()
            steps = hop * (schedule.problem.high - schedule.problem.low) / 2
            point[free] = (point + steps * rng.standard_normal(len(point))).clip(-1, 1)[free]
            radius = 2 * hop
        return Start(point, free, radius, wide=rng.random() < _WIDE)


def _beats(score: float, other: float) -> bool:
    return other - score > _SAME * min(abs(score), abs(other))

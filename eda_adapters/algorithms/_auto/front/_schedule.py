"""AutoEDA's schedule for several objectives: breeding along the front, and dives below it."""

import math

import numpy as np

from eda_adapters._state import Array, Indices, Mask
from eda_adapters.algorithms._auto.front._breeding import BLIND, GUIDED, KINDS, Breeding
from eda_adapters.algorithms._auto.front._credit import Credit
from eda_adapters.algorithms._auto.front._dives import Dives
from eda_adapters.engine._algorithm import Algorithm, Problem
from eda_adapters.engine._proposal import SEARCH, SLOT, Proposal
from eda_adapters.engine.pareto._gains import margins
from eda_adapters.engine.pareto._population import Population, Rows
from eda_adapters.engine.pareto._schedule import FrontSchedule
from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.engine.results._scores import INFEASIBLE
from eda_adapters.engine.schedules._lane import Lane
from eda_adapters.engine.schedules._schedule import Oracle
from eda_adapters.space._space import Space

#: The number of breeding's lane. Those of the dives follow.
_BRED = 0
#: The first batch, which nothing guides, is a hundredth of the budget within these limits.
_FEWEST_FIRST, _MOST_FIRST = 10, 100
#: Then this many results are asked for one by one, as each changes the models much.
_ONE_BY_ONE = 50
#: Later batches grow with this share of the evaluations' square root.
_BROOD = 0.3
#: Blind kinds count for this much more: their gains are rare, but are the way out of a basin.
_BLIND_WEIGHT = 3.0
#: The share of the aims that ignore the constraints: while few of the scouts are feasible, and
#: while many are or no result is.
_LEAST_SCOUTING, _MOST_SCOUTING = 0.1, 0.4
#: With no front, the gain of a new least violation: about that of a good step at a front.
_INFEASIBLE_GAIN = 0.05
#: However many of them are a dive's, results do not wait for the population longer than this.
_MOST_WAITING = 300


class Spreading(FrontSchedule):
    """Breeds a few points for each aim, and gives some of the evaluations to `Dives`.

    Once a constraint has been broken, it also keeps scouts: a second population that ignores the
    constraints, and so crosses infeasible regions, as in Tian et al.'s CCMO (2021).
    """

    goes_downhill = True

    def __init__(
        self,
        algorithm: Algorithm,
        problem: Problem,
        space: Space,
        rng: np.random.Generator,
        n_objectives: int,
        dives: Dives,
    ) -> None:
        super().__init__(algorithm, problem, space, rng, n_objectives)
        self._breeding, self._credit = Breeding(problem, self.focus), Credit(len(KINDS))
        self._lane = Lane(_BRED, self._breeding, problem.dimension)
        self._dives = dives
        self._first = min(max((problem.budget or 0) // 100, _FEWEST_FIRST), _MOST_FIRST)
        self._scouts: Population | None = None
        self._scouting = False
        #: The kinds and the gains of this aim's points, and how many others have come that were
        #: not a dive's.
        self._kinds, self._gains, self._others = np.empty(0, dtype=np.intp), np.empty(0), 0

    @property
    def _brood(self) -> int:
        """How many points are bred for one aim. Larger broods cost less time for each point."""
        if self.early:
            return 1 + self.evaluations // _ONE_BY_ONE
        return min(4 + int(_BROOD * math.sqrt(self.evaluations)), 64)

    def plan(
        self, count: int | None, pending: Indices, serial: int, rng: np.random.Generator
    ) -> list[tuple[Lane, Indices]]:
        plan = self._dives.plan(count, pending, serial)
        if count is not None:
            count -= sum(len(slots) for _, slots in plan)
        elif not plan:
            count = max(self._brood - len(self._kinds), self._first - self.evaluations, 1)
        if count:
            weights = np.where(BLIND, _BLIND_WEIGHT, 1.0) * (~GUIDED | bool(self.focus.forecast))
            plan.append((self._lane, self._credit.draw(count, weights, rng)))
        return plan

    def blind(self, slots: Indices) -> Mask:
        return BLIND[slots]

    def advance(self, oracle: Oracle | None) -> None:
        if len(self._kinds) + self._others >= self._brood or self.waiting > _MOST_WAITING:
            if not self.early:
                self._credit.note(self._kinds, self._gains)
            self._kinds, self._gains, self._others = self._kinds[:0], self._gains[:0], 0
            self._move(self.take_in())
        self._dives.advance(self)

    def _move(self, new: Rows) -> None:
        """Turn to the next aim: one of the population's, or of the scouts'."""
        population, scouts = self.population, self._scouts
        if scouts is not None:
            scouts.add(new.relaxed(), self.rng)
        elif (new.outcomes.constraints > 0).any():
            shape = new.points.shape[1], population.places.shape[1]
            scouts = self._scouts = Population(*shape, self.problem.budget)
            scouts.add(self.recent.relaxed(), self.rng)
        self._scouting = bool(scouts and not self.early and self.rng.random() < self._share(scouts))
        if scouts is not None and self._scouting:
            self.look(scouts, self.recent.relaxed())
            donors = population.members.points[:0]
        else:
            self.look(population, self.recent)
            donors = scouts.members.points[::2] if scouts else population.members.points[:0]
        self._breeding.turn_to(self.focus, donors, self.early)

    def _share(self, scouts: Population) -> float:
        """Scouts that stay infeasible are probably beyond the front, where little is found."""
        if not self.population.leaders:
            return _MOST_SCOUTING
        shared = np.isin(scouts.members.earlier, self.population.members.earlier).mean()
        return min(_LEAST_SCOUTING + shared, _MOST_SCOUTING)

    def _route(self, told: Proposal, outcomes: Outcomes, scores: Array) -> None:
        searches, slots = told.tickets[:, SEARCH], told.tickets[:, SLOT]
        bred = (searches == _BRED) & (slots >= 0) & (slots < len(KINDS))
        self._others += int(np.count_nonzero(~bred & (searches <= _BRED)))
        if bred.any():
            rows = self._new[-1][np.flatnonzero(bred)]
            self._kinds = np.append(self._kinds, slots[bred])
            gains = self._gained(rows.relaxed() if self._scouting else rows)
            self._gains = np.append(self._gains, gains)
        self._dives.add(told, outcomes, scores)

    def _gained(self, rows: Rows) -> Array:
        """How far each result is ahead of the front or, with no front, of the population."""
        focus = self.focus
        if len(focus.rivals):
            gains = margins(focus.frame.place(rows.outcomes.objectives), focus.rivals)
            return np.where(rows.standing < INFEASIBLE, gains.clip(0, 1), 0.0)
        standing = focus.population.members.standing
        behind = standing.searchsorted(rows.standing, "right") / max(len(standing), 1)
        return _INFEASIBLE_GAIN * (1 - behind) ** 4

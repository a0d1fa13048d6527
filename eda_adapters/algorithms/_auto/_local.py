"""Where each of AutoEDA's probing searches starts, and which variables it moves."""

import math
from functools import partial

import numpy as np

from eda_adapters._state import Array, Indices, State
from eda_adapters.algorithms._auto._coordinates import CoordinateSearch
from eda_adapters.algorithms._auto._held import start_on
from eda_adapters.algorithms._auto._quasi_newton import MOST_DIMENSION, QuasiNewtonSearch
from eda_adapters.algorithms._auto._sharing import Member
from eda_adapters.algorithms._auto._steps import StepSearch
from eda_adapters.core._algorithm import Problem
from eda_adapters.core._discrete import move_steps
from eda_adapters.core._schedule import Best
from eda_adapters.core._scores import INFEASIBLE
from eda_adapters.core._space import Space

#: In a mixed space, the share of fresh descents that start one discrete move from the best point.
_NEIGHBOURING = 0.7
#: Holding a variable with more steps than this slows the search: it has to move with the others.
_MOST_STEPS = 50
#: After this many descents into the best basin, an equally wide better one is unlikely (1 in 16).
_ENOUGH_ARRIVALS = 4


class Probes(State):
    """Makes the coordinate search and the local searches."""

    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        self._space, self._rng = space, rng
        self._continuous = np.flatnonzero(np.isinf(space.levels))
        self._first_scores = np.empty(0)
        #: The best scores at which a descent last began or ended, and a compass search began.
        self._descended = self._stepped = math.inf
        #: Whether the latest local search began somewhere other than the best point.
        self._exploring = False
        #: The lowest score that such searches have ended at, and how many ended there.
        self._lowest, self._arrivals = math.inf, 0

    @property
    def possible(self) -> bool:
        """Whether some variables are continuous, and the others can be held."""
        steps = self._space.levels[self._space.scales.stepped]
        return len(self._continuous) > 0 and steps.max(initial=0) <= _MOST_STEPS

    @property
    def can_descend(self) -> bool:
        return self._space.dimension <= MOST_DIMENSION

    @property
    def value_scale(self) -> float:
        """How much the first results differed."""
        return float(np.ptp(self._first_scores)) or math.inf

    @property
    def exhausted(self) -> bool:
        """Whether the latest local search explores, although such keep reaching one minimum."""
        return self._exploring and self._arrivals >= _ENOUGH_ARRIVALS

    @property
    def _tolerance(self) -> float:
        """Scores closer than this are taken for the same minimum's."""
        return 1e-6 * self.value_scale

    def notice(self, scores: Array) -> None:
        """Take in results."""
        if len(self._first_scores) < 20:
            self._first_scores = np.append(self._first_scores, scores[scores < INFEASIBLE])

    def ended_at(self, score: float) -> None:
        """Note the best score of the latest local search, which has ended."""
        if self._exploring:
            if score < self._lowest - self._tolerance:
                self._arrivals = 0
            self._arrivals += score <= self._lowest + self._tolerance
            self._lowest = min(self._lowest, score)

    def compete_with(self, score: float) -> bool:
        """Whether exploring descents have matched `score`."""
        return self._lowest <= score + self._tolerance < math.inf

    def led_to(self, best: Best, search: Member) -> None:
        """Note that a local `search` has ended, and that the local searches hold the best point."""
        if isinstance(search, StepSearch):
            self._stepped = best.score
        else:
            self._descended = best.score

    def coordinates(self, problem: Problem, best: Best) -> tuple[Member, Array]:
        """A coordinate search from the best point, and its categories."""
        start = partial(CoordinateSearch, value=best.score, rng=self._rng)
        return start_on(self._free(best), problem, best.point, start), self._choices(best)

    def local(self, problem: Problem, best: Best, rough: bool) -> tuple[Member, Array]:
        """The next local search, and its categories.

        A new best point gets a descent and then, unless the objective is `rough`, a compass search.
        After that, descents start elsewhere.
        """
        free, point, choices = self._free(best), best.point, self._choices(best)
        stepped = self._active(self._space.scales.stepped, best)
        value, self._exploring = None, False
        if best.score < self._descended:
            self._descended = value = best.score
        elif best.score < self._stepped and len(stepped) and not rough:
            self._stepped = best.score
            return StepSearch(self._space.scales, stepped, point, best.score), choices
        else:
            point, self._exploring = point.copy(), True
            discrete = self._active(np.flatnonzero(np.isfinite(self._space.levels)), best)
            if len(discrete) and self._rng.random() < _NEIGHBOURING:
                self._move(point, choices, int(self._rng.choice(discrete)))
            else:
                point[free] = problem.uniform(1, self._rng)[0, free]
        start = partial(QuasiNewtonSearch, value=value, value_scale=self.value_scale, rng=self._rng)
        return start_on(free, problem, point, start), choices

    def _move(self, point: Array, choices: Array, column: int) -> None:
        """Change one discrete variable in place: by a step, or to another choice."""
        if column < len(point):
            step = self._rng.choice([-1.0, 1.0], 1)
            point[column] = move_steps(self._space.scales, point[None], np.array([column]), step)[0]
        else:
            count, index = int(self._space.levels[column]), column - len(point)
            choices[index] = (choices[index] + self._rng.integers(1, count)) % count

    def _free(self, best: Best) -> Indices:
        active = self._active(self._continuous, best)
        return active if len(active) else self._continuous

    def _active(self, columns: Indices, best: Best) -> Indices:
        return columns[~np.isnan(best.numbers[self._space.columns[columns]])]

    def _choices(self, best: Best) -> Array:
        choices = best.numbers[self._space.columns[self._space.dimension :]]
        return np.where(np.isnan(choices), 0.0, choices)

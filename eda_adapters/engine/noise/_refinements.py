"""Which minima are refined, and which of them gets the next evaluations."""

import math

import numpy as np

from eda_adapters._state import Array, State
from eda_adapters.engine.noise._refinement import Refinement
from eda_adapters.engine.noise._sample import Sample
from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.space._space import Space
from eda_adapters.surrogates._quadratic import term_count

#: With more variables and choices than this, a model costs too much.
_MOST_COLUMNS = 300
#: The most refinements at a time, and the most of the algorithm's results that are kept for them.
_MOST_REFINEMENTS, _MOST_RESULTS = 5, 1000
#: The algorithm's best new point is considered after this many of its results and so many more per
#: variable, and then whenever they have grown by this factor.
_FIRST, _FIRST_PER_VARIABLE, _GROWTH = 20, 8, 1.25
#: A start's neighbours count as good if they are within this many deviations of the noise from it.
_GOOD = 5.0


class Refinements(State):
    """Starts refinements at the algorithm's best points, and serves the one with most hope."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._found = Sample.of(np.empty((0, len(space.columns))), Outcomes(np.empty(0)))
        self._count = self._considered = self._started = 0
        self._due = _FIRST + _FIRST_PER_VARIABLE * len(space.columns)
        self._possible = (
            0 < space.dimension + space.levels[space.dimension :].sum() <= _MOST_COLUMNS
        )
        self.running: list[Refinement] = []

    @property
    def turn(self) -> Refinement | None:
        """The one to sample from."""
        return min(self.running, key=lambda refinement: refinement.hope, default=None)

    def ranked(self) -> list[Refinement]:
        """Those that have learnt something, the best first."""
        return sorted((r for r in self.running if r.level > -math.inf), key=lambda r: r.level)

    def add(self, number: int, sample: Sample) -> None:
        """Take in results of the refinement with this `number`."""
        for refinement in self.running:
            if refinement.number == number:
                refinement.add(sample)
                self._merge(refinement)
                return

    def notice(self, sample: Sample, count: int, noise: float) -> None:
        """Hear of `count` results of the algorithm, of which `sample` are fit to start from."""
        if not self._possible:
            return
        self._found = (self._found + sample)[-_MOST_RESULTS:]
        self._count += count
        self._considered += len(sample)
        if noise and self._count >= self._due and self._considered:
            self._consider(noise)
            self._due, self._considered = round(_GROWTH * self._count), 0

    def _consider(self, noise: float) -> None:
        new = self._found[-self._considered :]
        row = new.scores.argmin()
        point, score, ranked = new.points[row], new.scores[row], self.ranked()
        if ranked and score >= ranked[0].level:
            return
        if any(r.covers(point) and score > r.hope - 3 * noise for r in ranked):
            return
        if len(self.running) >= _MOST_REFINEMENTS and ranked:
            self.running.remove(ranked[-1])
        self.running.append(self._start(point, score, noise))

    def _start(self, point: Array, score: float, noise: float) -> Refinement:
        """A refinement that has the spread of the good results around `point`."""
        space, found, dimension = self._space, self._found, self._space.dimension
        low, high = space.scales.start
        start = point.copy()
        start[:dimension] = np.where(
            np.isnan(point[:dimension]), (low + high) / 2, point[:dimension]
        )
        steps = np.nan_to_num(found.points[:, :dimension] - start[:dimension])
        lengths = ((steps / (high - low)) ** 2).sum(axis=1)
        near = lengths.argsort(kind="stable")[: _NEAR * term_count(dimension)]
        near = near[found.scores[near].argsort(kind="stable")]
        good = max(2 * dimension + 2, int((found.scores[near] <= score + _GOOD * noise).sum()))
        steps = steps[near[:good]]
        covariance = steps.T @ steps / len(steps)
        covariance += np.diag(_DIAG * covariance.diagonal() + (1e-7 * (high - low)) ** 2)
        self._started += 1
        return Refinement(self._started, space, start, _SCALE * covariance, found[:])

    def _merge(self, refinement: Refinement) -> None:
        """End a refinement that has come to the minimum of a better one."""
        for other in self.ranked():
            if other is refinement:
                return
            if other.spent > refinement.spent and other.covers(refinement.centre):
                self.running.remove(refinement)
                return


_NEAR, _DIAG, _SCALE = 3, 0.01, 1.0

"""Which minima are refined, and which of them gets the next evaluations."""

import math

import numpy as np

from eda_adapters._state import Array, State
from eda_adapters.engine.noise._values import robust_deviation
from eda_adapters.engine.noise.refining._refinement import Refinement
from eda_adapters.engine.noise.refining._sample import Sample
from eda_adapters.engine.noise.refining._starts import all_over, around
from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.engine.results._scores import INFEASIBLE
from eda_adapters.space._space import Space

#: With more variables and choices than this, a model costs too much.
_MOST_COLUMNS = 300
#: The most refinements at a time, and the most of the algorithm's results that are kept for them.
_MOST_REFINEMENTS, _MOST_RESULTS = 5, 1000
#: The algorithm's best new point is considered after this many results and so many more per
#: variable, and then whenever they have grown by this factor.
_FIRST, _FIRST_PER_VARIABLE, _GROWTH = 20, 6, 1.25
#: Such waits count no more variables than this.
_MOST_COUNTED = 15
#: A refinement with fewer results per variable than this makes way for a new one.
_TRIED = 4
#: The lowest of many results lies up to this many deviations of the noise below its true value.
_LUCK = 3.0
#: Noise is loud if it exceeds this share of the spread of the first values.
_LOUD = 0.25
#: It is wild if a refinement's deafness exceeds this, as it does after two such batches.
_DEAF = 0.12
#: A start is blind if its results scatter by this share of the spread of the first so many values.
_BLIND, _FIRST_VALUES = 0.6, 30
#: The algorithm's share of the evaluations: while a refinement does better, usually, and while the
#: algorithm does. A short run that is split evenly does worse than either would alone.
_SMALL, _EVEN, _LARGE = 0.1, 0.5, 0.95
#: A run is short for this many results per variable. After that, the algorithm does better for so
#: many more whenever it beats its record by this many deviations of the noise.
_SHORT, _PATIENCE, _CLEAR = 50, 20, 2.0


class Refinements(State):
    """Starts refinements at the algorithm's best points, and serves the one with most hope."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._found = Sample.of(np.empty((0, len(space.columns))), Outcomes(np.empty(0)))
        self._count = self._new = self._started = 0
        self._due = _FIRST + _FIRST_PER_VARIABLE * min(len(space.columns), _MOST_COUNTED)
        self._possible = (
            0 < space.dimension + space.levels[space.dimension :].sum() <= _MOST_COLUMNS
        )
        self._record, self._gained = math.inf, 0
        self._debt = 0.0
        self._loud = False
        self._first_values = np.empty(0)
        self.running: list[Refinement] = []

    def turn(self, searching: int, refining: int) -> Refinement | None:
        """The one to sample from, or None for the algorithm, given how many points each has out."""
        share, served = self._sharing()
        if self._debt + (1 - share) * searching - share * refining < 0:
            return None
        return served

    @property
    def wild(self) -> bool:
        """Whether the noise grows so fast with the value that low results mark poor points."""
        return any(refinement.deafness > _DEAF for refinement in self.running)

    def minimisers(self, margin: float, noise: float) -> list[Array]:
        """The points that the best refinements come to."""
        candidates = [*self.running, *self._newcomer(noise, len(self._found))]
        return [r.minimiser(margin, noise) for r in sorted(candidates, key=lambda r: r.level)[:2]]

    def add(self, number: int, sample: Sample, noise: float) -> None:
        """Take in results of the refinement with this `number`."""
        self._debt -= self._sharing()[0] * len(sample)
        self._count += len(sample)
        for refinement in self.running:
            if refinement.number == number:
                refinement.add(sample, noise)
                self._merge(refinement)
                return

    def notice(self, sample: Sample, noise: float) -> None:
        """Hear of the algorithm's results."""
        if not self._possible:
            return
        self._count += len(sample)
        if self.running:
            self._debt += (1 - self._sharing()[0]) * len(sample)
        if (best := float(sample.scores.min())) < self._record - _CLEAR * noise:
            self._record = best
            if all(best < r.level for r in self.running):
                self._gained = self._count
        self._found = (self._found + sample)[-_MOST_RESULTS:]
        self._new += len(sample)
        if len(self._first_values) < _FIRST_VALUES:
            self._first_values = np.append(
                self._first_values, sample.values[sample.values < INFEASIBLE]
            )
        if len(self._first_values):
            self._loud = noise > _LOUD * robust_deviation(self._first_values)
        for refinement in self.running:
            refinement.overhear(sample)
        if noise and self._count >= self._due:
            for refinement in self._newcomer(noise, self._new):
                tried = sorted(
                    (r for r in self.running if r.spent > _TRIED * len(self._space.columns)),
                    key=lambda r: r.level,
                )
                self.running = [*tried[: _MOST_REFINEMENTS - 1], refinement]
                self._started += 1
            self._due, self._new = round(_GROWTH * self._count), 0

    def _sharing(self) -> tuple[float, Refinement | None]:
        """The algorithm's share of the evaluations, and the refinement that gets the others."""
        width = min(len(self._space.columns), _MOST_COUNTED)
        early = self._count < _SHORT * width
        apt = [r for r in self.running if r.descending or (early and (r.noise_bound or self._loud))]
        if apt:
            return _SMALL, min(apt, key=lambda r: r.hope)
        gaining = early and self._count - self._gained < _PATIENCE * width
        return _LARGE if gaining else _EVEN, min(self.running, key=lambda r: r.hope, default=None)

    def _newcomer(self, noise: float, latest: int) -> list[Refinement]:
        """A refinement from the best of the `latest` results, if that may be a better minimum."""
        space, found = self._space, self._found
        if not (latest and noise and len(self._first_values)):
            return []
        row = max(len(found) - latest, 0) + int(found.scores[-latest:].argmin())
        point, score = found.points[row], found.scores[row]
        for running in self.running:
            if score >= running.level or (
                running.covers(point) and score > running.hope - _LUCK * noise
            ):
                return []
        new = Refinement(self._started, space, *around(space, found, row, noise), found, noise)
        if new.scatter <= _BLIND * robust_deviation(self._first_values):
            return [new]
        # Its results scatter like those all over the space, so its start was only the luckiest.
        if self.running:
            return []
        return [Refinement(self._started, space, *all_over(space), found, noise)]

    def _merge(self, refinement: Refinement) -> None:
        """End a refinement that has come to the minimum of a better one."""
        for other in self.running:
            better = other.level <= refinement.level and other.spent > refinement.spent
            if better and other.covers(refinement.centre):
                self.running.remove(refinement)
                return

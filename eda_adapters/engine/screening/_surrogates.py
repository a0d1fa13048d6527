"""Fitting the surrogates to the archive.

Each is a function of the archive alone, so a rebuilt engine has the same ones.
"""

import numpy as np

from eda_adapters._state import Array, State
from eda_adapters.engine.results._archive import Archive
from eda_adapters.engine.results._merits import merits
from eda_adapters.engine.results._scores import FAILED, INFEASIBLE
from eda_adapters.models._ranks import normal_scores
from eda_adapters.space._activity import Activity
from eda_adapters.space._space import Space
from eda_adapters.surrogates._gaussian_process import GaussianProcess, fit_parameters
from eda_adapters.surrogates._quadratic import Quadratic, fitted_count, term_count
from eda_adapters.surrogates._targets import softened

#: A Gaussian process sees this many results: the best half, and an even selection of the rest.
_PROCESS_ROWS = 120
#: A value is beyond a cliff if it lies this many times further above the best of the first results
#: than their median does. Those are the design: chosen points would crowd the best.
_CLIFF, _FIRST_RESULTS = 30.0, 6
#: With more variables, a design's values bunch together by the root of their number.
_CLIFF_WIDTH = 20


class Surrogates(State):
    """The models of the objective that the results so far support."""

    def __init__(self, space: Space, archive: Archive, activity: Activity) -> None:
        self._space, self._archive, self._activity = space, archive, activity
        self._fitted_count = 0
        self._parameters = np.empty(0)
        self._quadratic_count = 0
        self._quadratic: tuple[Quadratic | None, float] = None, 0.0

    def process(self) -> GaussianProcess:
        """A Gaussian process on the results, with failed ones above all others.

        Infeasible ones have their `merits`. Among `cliffs`, only the ranks are used.

        The kernel's parameters are fitted again whenever the results have grown by about an eighth.
        """
        count, dimension = len(self._archive), self._space.dimension
        milestone = 2
        while (following := milestone + 2 + milestone // 8) <= count:
            milestone = following
        if milestone != self._fitted_count:
            self._parameters = fit_parameters(*self._training(milestone), dimension)
            self._fitted_count = milestone
        return GaussianProcess(*self._training(count), dimension, self._parameters)

    def cliffs(self, count: int | None = None) -> bool:
        """Whether any of the first `count` results failed or diverged."""
        scores = self._archive.scores[:count]
        values = scores[scores < INFEASIBLE]
        if len(values) < len(scores) and scores.max() == FAILED:
            return True
        first = np.sort(values[:_FIRST_RESULTS])
        if len(first) < 3:
            return False
        usual = first[(len(first) - 1) // 2] - first[0]
        usual *= max(len(self._space.columns) / _CLIFF_WIDTH, 1) ** 0.5
        return bool(values.max() - first[0] > _CLIFF * usual > 0)

    def quadratic(self) -> tuple[Quadratic | None, float]:
        """A local quadratic, if there are results enough, and its skill."""
        if self._quadratic_count != self._archive.count:
            model = self._fit_quadratic()
            self._quadratic = model, model.skill() if model else 0.0
            self._quadratic_count = self._archive.count
        return self._quadratic

    def inputs(self, numbers: Array) -> Array:
        """`numbers` as the Gaussian process takes them. Inactive variables all get one value."""
        points = self._space.encode(numbers)
        centre, radius = self.frame()
        numeric = points[:, : self._space.dimension]
        numeric -= centre
        numeric /= radius
        if self._activity.conditional:
            numeric[np.isnan(numeric)] = 0.0
            points[np.isnan(points)] = -1.0
        return points

    def frame(self) -> tuple[Array, Array]:
        """The centre and radius of the start region, which the process sees as [-1, 1]."""
        low, high = self._space.scales.start
        return (low + high) / 2, np.maximum((high - low) / 2, 1e-12)

    def _fit_quadratic(self) -> Quadratic | None:
        """A quadratic through the better recent results that share the best one's categories."""
        archive, space = self._archive, self._space
        if not space.dimension or archive.best_numbers is None:
            return None
        latest = slice(-4 * term_count(space.dimension) - 20, None)
        numbers, scores = archive.numbers[latest], self._merits(latest)
        usable = scores < INFEASIBLE
        if space.dimension < len(space.columns):
            categories = space.columns[space.dimension :]
            best = archive.best_numbers[categories]
            usable &= ((numbers[:, categories] == best) | np.isnan(best)).all(axis=1)
        rows = np.flatnonzero(usable)
        rows = rows[scores[rows].argsort(kind="stable")[: fitted_count(space.dimension)]]
        if len(rows) < space.dimension + 3:
            return None
        points = space.encode(numbers[rows])[:, : space.dimension]
        return Quadratic(np.where(np.isnan(points), 0.0, points), scores[rows])

    def _merits(self, rows: slice) -> Array:
        return merits(self._archive.outcomes[rows], self._archive.scores[rows])

    def _training(self, count: int) -> tuple[Array, Array]:
        """Training data from the first `count` results."""
        scores = self._merits(slice(count))
        rows = np.arange(count)
        if count > _PROCESS_ROWS:
            half = _PROCESS_ROWS // 2
            ranks = np.append(np.arange(half), np.linspace(half, count - 1, half).astype(np.intp))
            rows = scores.argsort(kind="stable")[ranks]
        cliffs = self.cliffs(count)
        targets = normal_scores(scores) if cliffs else softened(scores, scores < INFEASIBLE)
        return self.inputs(self._archive.numbers[rows]), targets[rows]

"""Moving candidates to where linear models of the constraints expect them to be feasible."""

import numpy as np

from eda_adapters._state import Array, State
from eda_adapters.engine.results._merits import HUGE
from eda_adapters.engine.results._outcomes import widened
from eda_adapters.models._programmes import least_distance
from eda_adapters.space._space import Space
from eda_adapters.surrogates._linear import Linear

#: The models are fitted to the latest results, which lie where the search is now: this many per
#: variable, and a few more.
_RESULTS_PER_VARIABLE, _MORE_RESULTS = 4, 10
#: They are fitted again when this share of those is new.
_STALE = 0.1
#: A model that leaves more than this share of a constraint's variance unexplained is not used.
_UNEXPLAINED = 0.3


class Repair(State):
    """Moves the continuous variables of points that are expected to break a constraint."""

    def __init__(self, space: Space) -> None:
        self._space, self._free = space, np.flatnonzero(np.isinf(space.levels))
        self._size = _RESULTS_PER_VARIABLE * space.dimension + _MORE_RESULTS
        self._points, self._constraints = np.empty((0, space.dimension)), np.empty((0, 0))
        self._model: Linear | None = None
        self._new = 0

    def learn(self, points: Array, constraints: Array) -> None:
        """Take in results, by the numeric columns of their points."""
        scales, width = self._space.scales, max(constraints.shape[1], self._constraints.shape[1])
        if scales.stepped.size:
            points = scales.encode(scales.decode(points))
        tables = widened(self._constraints, width), widened(constraints, width)
        self._points = np.concatenate([self._points, points])[-self._size :]
        self._constraints = np.concatenate(tables)[-self._size :]
        self._new += len(points)
        if self._new >= _STALE * len(self._points):
            self._model, self._new = self._fit(), 0

    def apply(self, points: Array, rng: np.random.Generator) -> None:
        """Repair `points` in place.

        Each goes inside by the model's error and a random part of its own violation. Put exactly
        on a face, a population would lose the spread that it needs to leave it.
        """
        model, free = self._model, self._free
        if model is None:
            return
        expected = model.predict(self._space.snap(points)[:, : self._space.dimension])
        axes = np.eye(len(free))
        rows = np.vstack([model.slopes[free].T, axes, -axes])
        for row in np.flatnonzero((expected > 0).any(axis=1)).tolist():
            x, margins = points[row, free], model.errors + rng.random() * expected[row].clip(0)
            found = least_distance(rows, np.concatenate([-expected[row] - margins, 1 - x, 1 + x]))
            if found is not None:
                points[row, free] = (x + found[0]).clip(-1, 1)

    def _fit(self) -> Linear | None:
        """Models of the constraints that most results have, from the results that have them all."""
        measured = np.abs(self._constraints) < HUGE
        usual = 2 * measured.sum(axis=0) > len(measured)
        rows = measured[:, usual].all(axis=1)
        if rows.sum() < self._space.dimension + 4 or not usual.any():
            return None
        model = Linear(self._points[rows], self._constraints[rows][:, usual], _UNEXPLAINED)
        return model if len(model.errors) else None

"""A Gaussian search that runs extra generations on a quadratic model between the real ones.

The idea is that of Loshchilov, Schoenauer and Sebag's self-adaptive surrogate-assisted CMA-ES
(2012): the better the last model ranked the new points, the more generations the next one gets.
"""

import numpy as np

from eda_adapters._state import Array
from eda_adapters.algorithms._auto.searches._gaussian import GaussianSearch
from eda_adapters.engine._algorithm import Results
from eda_adapters.engine.results._scores import INFEASIBLE
from eda_adapters.models._ranks import rank_correlation
from eda_adapters.surrogates._quadratic import Quadratic, fitted_count, term_count

_MOST_REHEARSALS = 5
#: The rank correlation at which rehearsals begin.
_LEAST_SKILL = 0.15


class RehearsingSearch(GaussianSearch):
    """Rehearses during its first `evaluations`, and is a plain Gaussian search afterwards."""

    def __init__(self, mean: Array, deviations: Array, size: int, evaluations: int) -> None:
        super().__init__(mean, deviations, size)
        self._left = evaluations
        self._points, self._values = np.empty((0, len(mean))), np.empty(0)
        self._model: Quadratic | None = None
        self._skill = 0.0

    def update(self, results: Results, rng: np.random.Generator) -> None:
        super().update(results, rng)
        self._left -= self.batch_size
        if self._left < 0 or self.converged:
            return
        if self._model is not None:
            skill = rank_correlation(self._model.predict(results.points), results.values)
            self._skill += 0.4 * (skill - self._skill)
        self._model = self._fit(results)
        if self._model is not None:
            slots = np.arange(self.batch_size)
            for _ in range(
                round(_MOST_REHEARSALS * (self._skill - _LEAST_SKILL) / (1 - _LEAST_SKILL))
            ):
                points = self.sample(slots, rng).clip(-1, 1)
                self._adapt(points[self._model.predict(points).argsort(kind="stable")])

    def _fit(self, results: Results) -> Quadratic | None:
        """A model of the better recent results, if none of the batch was infeasible."""
        if results.values.max() > INFEASIBLE:
            return None
        terms = term_count(len(self.mean))
        recent = slice(-2 * terms - self.batch_size, None)
        self._points = np.concatenate([self._points, results.points])[recent]
        self._values = np.concatenate([self._values, results.values])[recent]
        rows = self._values.argsort(kind="stable")[: fitted_count(len(self.mean))]
        if len(rows) < len(self.mean) + 3:
            return None
        return Quadratic(self._points[rows], self._values[rows])

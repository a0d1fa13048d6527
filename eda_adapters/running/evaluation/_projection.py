"""Moving points onto equality constraints, which random samples would all but never meet."""

from collections.abc import Callable
from typing import Any

import numpy as np

from eda_adapters._state import Array
from eda_adapters.space._scales import extent, inner_extent
from eda_adapters.space._space import Space
from eda_adapters.space._variables import Open

#: Bounds the cost of a point: a step calls the equalities once per variable and once more.
_MOST_STEPS = 20
#: A point is left where it was best after this many steps in a row that were no better.
_MOST_SETBACKS = 3
#: The share of the constraints' tolerance that is aimed for, so that it adds no noise to values.
_AIM = 1e-8
_DIFFERENCE = 1e-7

#: Maps points, shape (n, D), to how far they miss each equality, shape (n, equalities).
Residuals = Callable[[Array], Array]


class Projection:
    """Gauss-Newton steps of least length, along the continuous variables and within their bounds.

    Parameters
    ----------
    x0 : ndarray or None
        A point that is never moved.
    """

    def __init__(self, space: Space, tolerance: float, x0: Array | None) -> None:
        variables: list[Any] = space.variables
        low, high, step = np.array([extent(v) for v in variables]).T
        self._free = np.flatnonzero((step == 0) & (low < high))
        free = [variables[i] for i in self._free]
        self._low, self._high = np.array([inner_extent(v) for v in free]).reshape(-1, 2).T
        self._widths = np.array([v.radius if isinstance(v, Open) else _width(v) for v in free])
        self._relative = np.array([isinstance(v, Open) or v.log for v in free], dtype=bool)
        self._aim, self._x0 = _AIM * tolerance, x0

    def __call__(self, residuals: Residuals, points: Array) -> Array:
        """`points`, each moved to where it missed the equalities least."""
        best = points.copy()
        rows = np.flatnonzero((points != self._x0).any(axis=1))
        if not (rows.size and self._free.size):
            return best
        x = points[rows]
        least, setbacks = np.full(len(points), np.inf), np.zeros(len(points), dtype=int)
        for step in range(_MOST_STEPS + 1):
            missed = residuals(x)
            sizes = np.abs(missed).max(axis=1, initial=0)
            better = sizes < least[rows]
            best[rows[better]], least[rows[better]] = x[better], sizes[better]
            setbacks[rows] = np.where(better, 0, setbacks[rows] + 1)
            going = (sizes > self._aim) & (sizes < np.inf) & (setbacks[rows] < _MOST_SETBACKS)
            if step == _MOST_STEPS or not going.any():
                break
            rows, x = rows[going], x[going]
            x[:, self._free] = self._step(residuals, x, missed[going])
        return best

    def _step(self, residuals: Residuals, x: Array, missed: Array) -> Array:
        """The free variables after one step."""
        free = x[:, self._free]
        units = np.maximum(self._widths, np.abs(free) * self._relative)
        slopes = self._slopes(residuals, x, missed, units)
        movable = np.ones(free.shape, dtype=bool)
        while True:  # a variable that its bound holds back leaves the work to the others
            step = -(np.linalg.pinv(slopes * movable[:, None]) @ missed[:, :, None])[:, :, 0]
            held = np.where(step < 0, free <= self._low, free >= self._high) & movable
            if not held.any():
                break
            movable &= ~held
        step = np.nan_to_num(step) * movable
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
        return (free + step * units).clip(self._low, self._high)

    def _slopes(self, residuals: Residuals, x: Array, missed: Array, units: Array) -> Array:
        """The Jacobians, shape (n, equalities, free variables), from differences taken inwards."""
        slopes = np.empty((*missed.shape, len(self._free)))
        free = x[:, self._free]
        lengths = _DIFFERENCE * np.maximum(np.abs(free), units / 100)
        lengths = np.where(free < self._low / 2 + self._high / 2, lengths, -lengths)
        moved = (free + lengths).clip(self._low, self._high)
        for column, variable in enumerate(self._free):
            probes = x.copy()
            probes[:, variable] = moved[:, column]
            slopes[:, :, column] = residuals(probes)
        with np.errstate(all="ignore"):
            slopes = (slopes - missed[:, :, None]) * (units / (moved - free))[:, None]
        return np.where(np.isfinite(slopes), slopes, 0.0)


def _width(variable: Any) -> float:
    return 0.0 if variable.log else variable.high / 2 - variable.low / 2

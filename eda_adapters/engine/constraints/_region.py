"""Linear constraints that are known exactly, so that no point outside them need be proposed."""

from typing import Any

import numpy as np

from eda_adapters._state import Array, Indices, Mask, State
from eda_adapters.models._programmes import least_distance
from eda_adapters.space._scales import extent, inner_extent
from eda_adapters.space._space import Space
from eda_adapters.space._variables import Open

#: Points are put this far inside an inequality, relative to the size of its terms, so that it
#: holds however the user's own sum is rounded. An equality may be missed by as much.
_MARGIN = 4e-15
#: Each further attempt on a point widens that margin so many times.
_WIDENINGS = (1.0, 30.0, 1000.0, 0.0)
#: Stepped variables are rounded in this many groups, and the rest adjust to each.
_ROUNDINGS = 4


class Region(State):
    """The points with ``low <= matrix @ numbers <= high``, within the bounds of `space`."""

    def __init__(self, space: Space, matrix: Array, low: Array, high: Array) -> None:
        self._space = space
        self._columns = np.flatnonzero(matrix.any(axis=0))
        equal = low == high
        matrix = matrix[:, self._columns]
        limited = np.concatenate([high < np.inf, low > -np.inf])
        self._rows = np.vstack([matrix, -matrix])[limited]
        self._limits = np.concatenate([high, -low])[limited]
        self._equal: Mask = np.concatenate([equal, equal])[limited]
        self._sizes = np.abs(self._rows)

        variables: list[Any] = [space.variables[i] for i in self._columns]
        table = np.array([(*extent(v), *inner_extent(v), _width(v)) for v in variables])
        self._bounds, self._step, self._inner = table[:, :2].T, table[:, 2], table[:, 3:5].T
        self._widths = table[:, 5]
        #: The rows with a continuous variable. The others can be met exactly.
        self._smooth: Mask = np.count_nonzero(self._rows[:, self._step == 0], axis=1) > 0
        self._log = np.array([not isinstance(v, Open) and v.log for v in variables])

    @property
    def easily_met(self) -> bool:
        """Whether a point inside is found from the middle of the start region."""
        space = self._space
        middle = space.decode(space.from_fractions(np.full((1, len(space.columns)), 0.5)))
        return self._nearby(middle[0, self._columns]) is not None

    def admit(self, points: Array, numbers: Array) -> None:
        """Move each row that is outside to a place nearby that is inside, in both its forms.

        A row is left as it is if none was found, which can happen with stepped variables.
        """
        part = numbers[:, self._columns]
        for row in np.flatnonzero(~self._inside(part, self._smooth)).tolist():
            if (found := self._nearby(part[row])) is not None:
                numbers[row, self._columns] = found
                points[row] = self._space.encode(numbers[row : row + 1])[0]

    def faces(self, point: Array, reach: Array) -> tuple[Array, Array]:
        """The outward normals of the inequalities within `reach` of `point`, and the equalities'.

        All are in the coordinates of the box, over its numeric columns.
        """
        space = self._space
        ends = np.array([point - reach, point + reach]).clip(-1, 1)
        low, high = space.scales.decode(ends)
        numbers, slopes = np.zeros((2, len(space.variables)))
        numbers[self._columns] = self._bounds[0]  # for the variables that are fixed
        numeric = space.columns[: space.dimension]
        numbers[numeric] = space.scales.decode(point[None])[0]
        slopes[numeric] = (high - low) / np.maximum(ends[1] - ends[0], 1e-300)
        normals = np.zeros((len(self._rows), len(slopes)))
        normals[:, self._columns] = self._rows * slopes[self._columns]
        normals = normals[:, numeric]
        room = self._limits - self._rows @ numbers[self._columns]
        return normals[(room < np.abs(normals) @ reach) & ~self._equal], normals[self._equal]

    def _rounding(self, x: Array) -> Array:
        return _MARGIN * (np.abs(x) @ self._sizes.T + np.abs(self._limits))

    def _inside(self, x: Array, roomy: Mask | bool = False) -> Mask:
        """Whether `x` meets the limits: the `roomy` inequalities with half the margin to spare."""
        allowed = np.where(self._equal, max(_WIDENINGS), -0.5 * roomy) * self._rounding(x)
        return (x @ self._rows.T <= self._limits + allowed).all(axis=-1)

    def _nearby(self, x: Array) -> Array | None:
        """Move the continuous variables if that is enough, and otherwise the stepped ones too."""
        movable = self._bounds[0] < self._bounds[1]
        continuous, stepped = (
            movable & (self._step == 0),
            np.flatnonzero(movable & (self._step > 0)),
        )
        found = self._move(x, continuous)
        if found is not None or not stepped.size:
            return found
        for group in np.array_split(stepped, min(len(stepped), _ROUNDINGS)):
            if (relaxed := self._move(x, movable, exact=False)) is None:
                return None
            x = self._rounded(relaxed, x, group)
            movable[group] = False
        return self._move(x, continuous)

    def _rounded(self, x: Array, before: Array, columns: Indices) -> Array:
        """`x` with `columns` on their steps. One that had to move goes on in that direction."""
        low, step = self._bounds[0, columns], self._step[columns]
        origin = np.where(step == 1, low % 1, low)
        steps, moved = (x[columns] - origin) / step, np.sign(x - before)[columns]
        steps = np.rint(steps + 0.499 * moved * (not self._equal.any()))
        x = x.copy()
        x[columns] = (origin + steps * step).clip(*self._bounds[:, columns])
        return x

    def _move(self, x: Array, movable: Mask, exact: bool = True) -> Array | None:
        roomy = self._smooth & (np.count_nonzero(self._rows[:, movable], axis=1) > 0)
        for widening in _WIDENINGS:
            if self._inside(x, roomy):
                return x
            margin = widening * self._rounding(x)
            limits = self._limits + np.where(self._equal, margin, -margin * roomy)
            # Without a margin it is the last attempt: perhaps only the bounds themselves will do.
            found = self._project(x, movable, limits, self._inner if widening else self._bounds)
            if found is not None and not exact:
                return found
            x = x if found is None else found
        return x if self._inside(x) else None

    def _project(self, x: Array, movable: Mask, limits: Array, bounds: Array) -> Array | None:
        """Holding each variable at the first bound that it hits is quick, and seldom fails."""
        units = np.where(self._log, x, self._widths)
        moved, free = x.copy(), np.flatnonzero(movable)
        while found := least_distance(
            self._rows[:, free] * units[free], limits - self._rows @ moved
        ):
            wanted = moved[free] + found[0] * units[free]
            moved[free] = wanted.clip(*bounds[:, free])
            if (moved[free] == wanted).all():
                return moved
            free = free[moved[free] == wanted]
        free = np.flatnonzero(movable)
        if (moved == x).all():  # the bounds were not the obstacle
            return None
        axes = np.diag(units[free])
        found = least_distance(
            np.vstack([self._rows[:, free] * units[free], axes, -axes]),
            np.concatenate([limits - self._rows @ x, (bounds[1] - x)[free], (x - bounds[0])[free]]),
        )
        if found is None:
            return None
        moved[free] = (x[free] + found[0] * units[free]).clip(*bounds[:, free])
        return moved


def _width(variable: Any) -> float:
    return variable.radius if isinstance(variable, Open) else variable.high / 2 - variable.low / 2

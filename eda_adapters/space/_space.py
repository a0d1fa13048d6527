"""A search space, and the three forms that its points take.

========  ====================================================================================
user      What a person sees: a row of an array, or a dict.
numbers   One float per variable, in the user's order. A category is its index, and NaN marks a
          variable that was inactive in that evaluation.
points    What is searched: the free numeric variables in [-1, 1], then the free categories'
          indices. Fixed variables have no column.
========  ====================================================================================
"""

import math
from collections.abc import Iterable, Mapping, Sequence, Sized
from typing import Any

import numpy as np

from eda_adapters._checks import MAX_DIMENSION
from eda_adapters._state import Array
from eda_adapters.space._scales import Scales, extent
from eda_adapters.space._variables import Categorical, Float, Variable

SpaceLike = Mapping[str, Any] | Sequence[Any] | np.ndarray


class Space:
    """The variables of a problem.

    Attributes
    ----------
    variables : list
    names : list of str or None
        None if the space was given as a sequence.
    dimension : int
        The number of free numeric variables: the dimension that the algorithm sees.
    columns : ndarray
        For each column of a point, the index of its variable.
    levels : ndarray
        For each column of a point, how many values it can take; inf if it is continuous.
    size : float
        How many different points there are; inf if any free variable is continuous.
    """

    def __init__(self, space: SpaceLike, argument: str = "space") -> None:
        if isinstance(space, str) or not (isinstance(space, Iterable) and isinstance(space, Sized)):
            raise TypeError(
                f"{argument} must be a list of (low, high) pairs or a dict of Float, Int and "
                f"Categorical, got {space!r}"
            )
        if len(space) == 0:
            raise ValueError(f"{argument} is empty: give at least one variable")
        if len(space) > MAX_DIMENSION:
            raise ValueError(
                f"{argument} has {len(space):,} variables, above the limit of {MAX_DIMENSION:,}"
            )
        self.names = list(space) if isinstance(space, Mapping) else None
        items = space.items() if isinstance(space, Mapping) else enumerate(space)
        self.variables = [_as_variable(f"{argument}[{key!r}]", item) for key, item in items]

        levels = np.array([_count_levels(v) for v in self.variables])
        categorical = np.array([isinstance(v, Categorical) for v in self.variables])
        numeric = np.flatnonzero((levels > 1) & ~categorical)
        self.dimension = len(numeric)
        self.columns = np.concatenate([numeric, np.flatnonzero((levels > 1) & categorical)])
        self.levels = levels[self.columns]
        self.size = math.prod(self.levels.tolist(), start=1.0)
        self.continuous = bool(np.isinf(self.levels).all()) and self.dimension > 0
        free: list[Any] = [self.variables[i] for i in numeric]
        self.scales = Scales(free)
        self._lowest = np.array(
            [0.0 if isinstance(v, Categorical) else extent(v)[0] for v in self.variables]
        )
        self._all_numeric = self.dimension == len(self.variables)

    def decode(self, points: Array) -> Array:
        """The numbers that `points` stand for."""
        if self._all_numeric:
            return self.scales.decode(points)
        numbers = np.tile(self._lowest, (len(points), 1))
        numbers[:, self.columns] = np.hstack(
            [self.scales.decode(points[:, : self.dimension]), points[:, self.dimension :]]
        )
        return numbers

    def encode(self, numbers: Array) -> Array:
        """The points nearest to `numbers`. NaN stays NaN."""
        if self._all_numeric:
            return self.scales.encode(numbers)
        points = numbers[:, self.columns]
        points[:, : self.dimension] = self.scales.encode(points[:, : self.dimension])
        return points

    def snap(self, points: Array) -> Array:
        """Move stepped coordinates to the middle of their cells."""
        return self.encode(self.decode(points)) if self.scales.stepped.size else points

    def from_fractions(self, fractions: Array) -> Array:
        """Spread values in [0, 1), one per column, over the start region and the categories."""
        low, high = self.scales.start
        numeric = low + fractions[:, : self.dimension] * (high - low)
        categories = np.floor(fractions[:, self.dimension :] * self.levels[self.dimension :])
        return np.hstack([numeric, categories])

    def grid(self) -> Array:
        """Every point of a small finite space."""
        counts = self.levels.astype(np.intp)
        indices = np.indices(tuple(counts)).reshape(len(counts), int(self.size)).T.astype(float)
        indices[:, : self.dimension] = self.scales.encode(
            self.scales.low + indices[:, : self.dimension] * self.scales.step
        )
        return indices


def _count_levels(variable: Variable) -> float:
    if isinstance(variable, Categorical):
        return float(len(variable.choices))
    low, high, step = extent(variable)
    if low == high:
        return 1.0
    return round((high - low) / step) + 1.0 if step else math.inf


def _as_variable(label: str, item: Any) -> Variable:
    if isinstance(item, Variable):
        return item
    if isinstance(item, str) or not isinstance(item, Sequence | np.ndarray) or len(item) != 2:
        raise TypeError(
            f"{label} must be a (low, high) pair, Float, Int or Categorical, got {item!r}"
        )
    try:
        return Float(item[0], item[1])
    except (TypeError, ValueError) as error:
        raise type(error)(f"{label} has bad bounds: {error}") from None

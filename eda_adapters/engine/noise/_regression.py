"""Quadratic models of noisy results."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from eda_adapters._state import Array
from eda_adapters.surrogates._quadratic import MOST_FULL_DIMENSION, term_count

#: A model has at least this many results for each of its terms.
ROWS_PER_TERM = 1.5
#: Keeps the terms finite that the data say nothing about. One result weighs about 1.
_RIDGE = 1e-4


class Model(NamedTuple):
    """``level + slope @ z + z @ curvature @ z / 2``, plus an effect for each category's choice.

    `residual` is the deviation of the results from the model: their noise, and whatever a quadratic
    cannot follow. `freedom` is how many more results than terms it has.
    """

    level: float
    slope: Array
    curvature: Array
    effects: Array
    residual: float
    freedom: int

    def at(self, step: Array) -> float:
        """The value one `step` from the centre."""
        return float(self.level + (self.slope + self.curvature @ step / 2) @ step)


def fit(offsets: Array, choices: Array, responses: Array) -> list[Model]:
    """A model of each column of `responses`, by least squares.

    The curvature is full, diagonal or the same in all directions, as the rows allow. `choices` has
    a column for each choice of each category.
    """
    count, dimension = offsets.shape
    spare = count / ROWS_PER_TERM - choices.shape[1]
    full = dimension <= MOST_FULL_DIMENSION and spare >= term_count(dimension) - 1
    first, second = np.triu_indices(dimension) if full else np.diag_indices(dimension)
    squares = offsets[:, first] * offsets[:, second]
    if not full and spare < 2 * dimension:
        squares = squares.sum(axis=1, keepdims=True)
    terms = np.hstack([offsets, squares, choices])
    middle, means = terms.mean(axis=0), responses.mean(axis=0)
    terms -= middle
    normal = terms.T @ terms
    normal.flat[:: len(normal) + 1] += _RIDGE + 1e-12 * normal.trace()
    weights = cho_solve(cho_factor(normal), terms.T @ (responses - means))
    freedom = max(count - len(normal) - 1, 1)
    residuals = np.sqrt(((responses - means - terms @ weights) ** 2).sum(axis=0) / freedom)

    models = []
    for column, level, residual in zip(weights.T, means - middle @ weights, residuals, strict=True):
        slope, bends, effects = np.split(column, [dimension, dimension + squares.shape[1]])
        half = np.zeros((dimension, dimension))
        half[first, second] = bends
        models.append(Model(level, slope, half + half.T, effects, residual, freedom))
    return models

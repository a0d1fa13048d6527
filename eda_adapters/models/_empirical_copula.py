"""An empirical copula on a grid, with marginals that are empirical inside and normal outside.

Equation numbers are those of the EDA-FL paper.
"""

import numpy as np
from scipy.special import ndtr

from eda_adapters._state import Array, State
from eda_adapters.models._ranks import column_order


class MixedMarginals(State):
    """For each variable, a piecewise linear distribution function (eq. 7).

    The sorted points are evenly spaced in probability. Beyond the outermost ones lies as much
    probability as a fitted normal has there, spread evenly up to `low` and `high`.
    """

    def __init__(self, ordered: Array, low: Array, high: Array) -> None:
        """`ordered` holds at least two points, sorted within each column."""
        self.ordered = ordered
        ends = np.array([np.minimum(low, ordered[0]), ordered[0], ordered[-1], high])
        np.maximum(high, ordered[-1], out=ends[3])
        mean = ordered.sum(axis=0) / len(ordered)
        offsets = ordered - mean
        deviation = np.sqrt(np.einsum("ij,ij->j", offsets, offsets) / len(ordered))
        # Rounding can put the mean of a collapsed column outside it.
        scores = (ends - mean.clip(ends[1], ends[2])) / np.maximum(deviation, 1e-150)
        scores[:, ends[1] == ends[2]] = [[-np.inf], [-np.inf], [np.inf], [np.inf]]
        #: The lower bound, the least and the greatest point, the upper bound; and F at each.
        self.ends, self.levels = ends, ndtr(scores)

    def probabilities(self, ranks: Array) -> Array:
        """u for the points with these `ranks`, counted from 0."""
        first, last = self.levels[1:3]
        return first + ranks * ((last - first) / (len(self.ordered) - 1))

    def quantiles(self, u: Array) -> Array:
        """The points with the probabilities `u` (eq. 9)."""
        (count, dimension), (first, last) = self.ordered.shape, self.levels[1:3]
        position = (u - first) * ((count - 1) / np.maximum(last - first, 1e-150))
        index = position.clip(0, count - 2).astype(np.intp)
        position -= index
        index *= dimension
        index += np.arange(dimension)
        points = self.ordered.take(index)
        points += position * (self.ordered[1:].take(index) - points)

        tail = ((u < first) | (u > last)).ravel().nonzero()[0]
        if not len(tail):
            return points
        column, level = tail % dimension, u.take(tail)
        start = np.where(level < first[column], 0, 2 * dimension) + column
        stop = start + dimension
        width = np.maximum(self.levels.take(stop) - self.levels.take(start), 1e-150)
        share = ((level - self.levels.take(start)) / width).clip(0, 1)
        points.put(tail, (1 - share) * self.ends.take(start) + share * self.ends.take(stop))
        return points


class GridCopula(State):
    """A density on the unit cube that follows the count of points in each of K^D cells (eq. 8).

    Only occupied cells are stored, one row per point, in dictionary order. The points that agree
    in their first d cells are then a run of rows, which conditional sampling narrows.
    """

    def __init__(self, u: Array, partitions: int) -> None:
        self.partitions = partitions
        cells = np.minimum(u * partitions, partitions - 1).astype(np.uint8)
        self.cells = cells.take(cells.view(f"S{cells.shape[1]}").ravel().argsort(), axis=0)

        # The variable in which each row first differs from the one before. No other splits a run.
        differs = self.cells[1:] != self.cells[:-1]
        first = np.where(differs.any(axis=1), differs.argmax(axis=1), cells.shape[1])
        self._splits = np.flatnonzero(np.bincount(first)[: cells.shape[1]])
        count = len(cells)
        opens = np.ones(len(self._splits) * count + 1, dtype=bool)  # The last closes the last run.
        opens[:-1].reshape(-1, count)[:, 1:] = first <= self._splits[:, None]
        # After each split: where each row's run starts, and how long it is.
        places = opens.nonzero()[0]
        lengths = places[1:] - places[:-1]
        runs = np.array([places[:-1] % count, lengths], dtype=float).repeat(lengths, axis=1)
        self._starts, self._lengths = runs.reshape(2, -1, count)

    def transform(self, uniforms: Array) -> Array:
        """Solve C_d(u_d | u_1, ..., u_d-1) = u*_d in turn, for each row of `uniforms` in [0, 1)."""
        within = np.minimum(uniforms, 1 - 1e-9)  # so that rounding cannot leave the run
        start, length = np.zeros(len(uniforms)), len(self.cells)
        for variable, starts, lengths in zip(
            self._splits.tolist(), self._starts, self._lengths, strict=True
        ):
            column = within[:, variable]
            position = start + column * length
            row = position.astype(np.intp)
            start, length = starts[row], lengths[row]
            np.divide(position - start, length, out=column)
        within += self.cells.take(start.astype(np.intp), axis=0)
        within /= self.partitions
        return within


class EmpiricalCopula(State):
    """Mixed marginals, tied together by a grid copula."""

    def __init__(self, points: Array, partitions: int, low: Array, high: Array) -> None:
        order, u = column_order(points), np.empty(points.shape)
        self.marginals = MixedMarginals(points.take(order), low, high)
        u.ravel()[order] = self.marginals.probabilities(
            np.arange(len(points), dtype=float)[:, None]
        )
        self.copula = GridCopula(u, partitions)

    def transform(self, uniforms: Array) -> Array:
        """Turn independent uniform numbers, u*, into points of the model."""
        return self.marginals.quantiles(self.copula.transform(uniforms))

"""Where a refinement draws its numeric variables."""

import math

import numpy as np

from eda_adapters._state import Array, State
from eda_adapters.engine._discrete import move_steps
from eda_adapters.space._space import Space

#: The widest deviation in the box, and the narrowest along a stepped variable, in steps.
_WIDEST, _NARROWEST_STEPS = 0.5, 0.3
#: The widest along an unbounded variable, as a share of its start region.
_WIDEST_OPEN = 0.5


class Gaussian(State):
    """A normal distribution that always reaches the neighbouring values of a stepped variable.

    Attributes
    ----------
    centre : ndarray of shape (D,)
    root : ndarray of shape (D, D)
        The covariance's symmetric root: the offset z stands for the point ``centre + z @ root``.
    reach : float
        The squared length within which nearly all offsets lie.
    """

    def __init__(self, space: Space, centre: Array, covariance: Array) -> None:
        scales = space.scales
        self._space = space
        self.centre = centre.clip(-1, 1)
        self.reach = len(centre) + 2 * math.sqrt(2 * len(centre))
        if (stepped := scales.stepped).size:
            cell = self._snap(self.centre)
            moved = move_steps(
                scales, np.tile(cell, (len(stepped), 1)), stepped, np.ones(len(stepped))
            )
            least = (_NARROWEST_STEPS * (moved - cell[stepped])) ** 2
            covariance[stepped, stepped] = np.maximum(covariance[stepped, stepped], least)
        if scales.open.size:  # their box is vast, and a flat objective would let it fill that
            widest = np.full(len(centre), np.inf)
            widest[scales.open] = _WIDEST_OPEN * np.diff(scales.start, axis=0)[0, scales.open]
            factors = np.minimum(widest / np.sqrt(covariance.diagonal()), 1)
            covariance = covariance * np.outer(factors, factors)
        variances, vectors = np.linalg.eigh(covariance)
        axes = np.sqrt(variances.clip(max(1e-15 * variances.max(initial=0), 1e-28), _WIDEST**2))
        self.root, self._inverse_root = (vectors * axes) @ vectors.T, (vectors / axes) @ vectors.T

    def points(self, offsets: Array) -> Array:
        """The points in the box that `offsets` stand for."""
        return (self.centre + offsets @ self.root).clip(-1, 1)

    def offsets(self, points: Array) -> Array:
        """The inverse of `points`. An inactive variable is taken to be at the centre."""
        steps = points[:, : len(self.centre)] - self.centre
        return np.where(np.isnan(steps), 0.0, steps) @ self._inverse_root

    def distances(self, points: Array) -> Array:
        """The squared lengths of the `offsets`."""
        return (self.offsets(points) ** 2).sum(axis=1)

    def rounded(self, point: Array) -> Array:
        """`point` on the steps. After each rounding, the other variables follow their valley."""
        covariance = self.root @ self.root
        for column in self._space.scales.stepped.tolist():
            if covariance[column, column] > 0:
                pull = covariance[column] / covariance[column, column]
                point = point + pull * (self._snap(point)[column] - point[column])
                covariance -= np.outer(pull, covariance[column])
        return point.clip(-1, 1)

    def _snap(self, point: Array) -> Array:
        scales = self._space.scales
        return scales.encode(scales.decode(point[None].clip(-1, 1)))[0]

"""The shape of a Gaussian whose covariance is learnt over many generations."""

import numpy as np
from scipy.linalg.lapack import dsyevd

from eda_adapters._state import Array, State

#: The smallest variance, relative to the largest.
_FLOOR = 1e-16


class DiagonalShape(State):
    """Independent variables: linear in time and memory.

    Attributes
    ----------
    axes : ndarray
        The standard deviations along the principal axes.
    """

    def __init__(self, deviations: Array) -> None:
        self.axes = deviations

    def colour(self, white: Array) -> Array:
        """Give standard normal rows this shape."""
        return white * self.axes

    def whiten(self, steps: Array) -> Array:
        """The inverse of `colour`."""
        return steps / self.axes

    def learn(self, keep: float, steps: Array, weights: Array) -> None:
        """Scale the covariance by `keep`, and add the weighted outer products of `steps`."""
        variances = keep * self.axes**2 + weights @ steps**2
        self.axes = np.sqrt(np.maximum(variances, _FLOOR * variances.max()))


class FullShape(DiagonalShape):
    """A full covariance matrix, factored again after every `interval` updates."""

    def __init__(self, deviations: Array, interval: int) -> None:
        super().__init__(deviations)
        self._covariance = np.diag(deviations**2)
        self._root, self._inverse_root = np.diag(deviations), np.diag(1 / deviations)
        self._interval = interval
        self._updates = 0

    def colour(self, white: Array) -> Array:
        return white @ self._root

    def whiten(self, steps: Array) -> Array:
        return steps @ self._inverse_root

    def learn(self, keep: float, steps: Array, weights: Array) -> None:
        self._covariance *= keep
        self._covariance += (steps.T * weights) @ steps
        self._updates += 1
        if self._updates % self._interval == 0:
            variances, vectors, _ = dsyevd(self._covariance)
            self.axes = np.sqrt(np.maximum(variances, _FLOOR * variances[-1]))
            self._root = (vectors * self.axes) @ vectors.T
            self._inverse_root = (vectors / self.axes) @ vectors.T
            if variances[0] < _FLOOR * variances[-1]:
                self._covariance = self._root @ self._root

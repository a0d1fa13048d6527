"""A multivariate normal distribution, held as its principal axes."""

import numpy as np

from eda_adapters._state import Array, State


class Gaussian(State):
    """A normal distribution whose variance along each axis can be scaled.

    Attributes
    ----------
    axes : ndarray of shape (D, D)
        The covariance matrix's eigenvectors, as rows.
    variances : ndarray of shape (D,)
        Its eigenvalues. Those that rounding made negative are zero.
    """

    def __init__(self, mean: Array, covariance: Array) -> None:
        eigenvalues, vectors = np.linalg.eigh(covariance)
        self.mean = mean
        self.axes = np.ascontiguousarray(vectors.T)
        self.variances = np.maximum(eigenvalues, 0)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw `count` points."""
        factor = np.sqrt(self.variances)[:, None] * self.axes
        points = rng.standard_normal((count, len(self.mean))) @ factor
        points += self.mean
        return points


def scatter(points: Array, centre: Array, weights: Array) -> Array:
    """The weighted covariance of `points` around `centre`."""
    offsets = (points - centre) * np.sqrt(weights)[:, None]
    return offsets.T @ offsets

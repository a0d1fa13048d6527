"""Linear models of several quantities at the same points, by least squares."""

import numpy as np

from eda_adapters._state import Array, State


class Linear(State):
    """Models those columns of `values` that leave at most an `unexplained` share of their variance.

    Parameters
    ----------
    points : ndarray of shape (n, D)
        At least D + 2. The models have no slope in a direction in which they do not spread.

    Attributes
    ----------
    slopes : ndarray of shape (D, models)
    errors : ndarray of shape (models,)
        The standard deviations of the residuals.
    """

    def __init__(self, points: Array, values: Array, unexplained: float) -> None:
        self._centre, levels = points.mean(axis=0), values.mean(axis=0)
        offsets, changes = points - self._centre, values - levels
        slopes, _, rank, _ = np.linalg.lstsq(offsets, changes, rcond=1e-9)
        variances = ((changes - offsets @ slopes) ** 2).sum(axis=0) / (len(points) - rank - 1)
        good = variances < unexplained * (changes**2).sum(axis=0) / (len(points) - 1)
        self._levels, self.slopes = levels[good], slopes[:, good]
        self.errors = np.sqrt(variances[good])

    def predict(self, points: Array) -> Array:
        """A column for each model."""
        return self._levels + (points - self._centre) @ self.slopes

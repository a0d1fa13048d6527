"""Carrying a covariance matrix over generations, for populations too small to estimate one."""

import math

import numpy as np

from eda_adapters._state import Array, State
from eda_adapters.models._ranks import log_rank_weights

#: The variance grows while a generation's `success` is above this, and shrinks while it is below.
_TARGET_SUCCESS = 0.3


class Memory(State):
    """Averages each generation's covariance with the last, and scales it by success.

    Both effects fade as the selected points become enough to estimate the matrix on their own.

    Attributes
    ----------
    rate : float
        The share of the latest estimate in the average.
    """

    def __init__(self, dimension: int, weights: Array) -> None:
        """`weights` are those of the selected points behind each estimate."""
        effective = 1 / float(weights @ weights)
        self.rate = effective / (effective + (dimension + 2) ** 2 / 6)
        self._values = np.empty(0)

    def combine(self, previous: Array, latest: Array, values: Array) -> Array:
        """The new covariance. `values` are those of the whole generation behind `latest`."""
        growth = 1.0
        if len(self._values):
            growth = math.exp((1 - self.rate) * (success(self._values, values) - _TARGET_SUCCESS))
        self._values = np.sort(values)
        covariance = (1 - self.rate) * previous + self.rate * latest
        box_limit = 1 / max(covariance.diagonal().max(), 1e-150)
        return covariance * min(growth, box_limit)


def success(ordered: Array, values: Array) -> float:
    """The chance that one of `values` beats one of the sorted `ordered`, less that it loses."""
    beaten = len(ordered) - ordered.searchsorted(values, "right")
    return float((beaten - ordered.searchsorted(values)).sum()) / (len(ordered) * len(values))


def selection_weights(kind: str, count: int) -> Array:
    """Weights of this `kind`, "equal" or "log-rank", for selected points sorted best first."""
    return np.full(count, 1 / count) if kind == "equal" else log_rank_weights(count)


def uniform_moments(low: Array, high: Array) -> tuple[Array, Array]:
    """The mean and covariance of the first generation: what there is to remember at the start."""
    return (low + high) / 2, np.diag((high - low) ** 2 / 12)

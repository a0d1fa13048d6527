"""Beliefs about which interval of each variable gives low values, and which to sample next.

Equation numbers are those of the EDA-FL paper.
"""

import numpy as np
from scipy.special import ndtr

from eda_adapters._state import Array, Indices, State


class IntervalBeliefs(State):
    """A normal belief about the objective in each of M intervals of each of D variables.

    Attributes
    ----------
    means, variances : ndarray of shape (M, D)
        An interval without a sample starts from the mean and variance of all the values.
    """

    def __init__(self, intervals: Indices, values: Array, count: int, precision: float) -> None:
        """Row i of `intervals` says where `values[i]` was sampled. `precision` is β."""
        self.precision = precision
        centre = values.sum() / len(values)
        offsets = values - centre
        members = (intervals == np.arange(count)[:, None, None]).astype(float)
        powers = np.array([np.ones(len(values)), offsets, offsets**2])
        sizes, sums, squares = (powers @ members).transpose(1, 0, 2)
        means = sums / np.maximum(sizes, 1)
        variances = np.maximum(squares / np.maximum(sizes, 1) - means**2, 0)
        self.means = centre + means
        self.variances = np.where(sizes > 0, variances, powers[2].sum() / len(values))

    def knowledge_gradients(self) -> Array:
        """The expected fall of the least mean, if an interval is sampled (eq. 21 to 24)."""
        change = self.variances / np.sqrt(self.variances + 1 / self.precision)
        best, second = np.sort(self.means, axis=0)[:2]
        gaps = np.abs(self.means - np.where(self.means == best, second, best))
        zeta = -np.minimum(gaps / np.maximum(change, 1e-150), 40)
        return change * (zeta * ndtr(zeta) + np.exp(-(zeta**2) / 2) / np.sqrt(2 * np.pi))

    def decide(self) -> Indices:
        """For each variable, the interval to sample (eq. 20). The better mean wins a tie."""
        gradients = self.knowledge_gradients()
        return np.where(gradients == gradients.max(axis=0), self.means, np.inf).argmin(axis=0)

    def observe(self, decision: Indices, value: float) -> None:
        """Learn that sampling the intervals `decision` gave `value` (eq. 15)."""
        chosen = decision, np.arange(len(decision))
        noise = 1 / self.precision
        weights = self.variances[chosen] / (self.variances[chosen] + noise)
        self.means[chosen] += weights * (value - self.means[chosen])
        self.variances[chosen] = weights * noise

"""A Gaussian copula with normal marginals, and the rank correlations that parameterise it."""

from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import dpotrf

from eda_adapters._state import Array, Indices, State

#: Kendall's tau compares all pairs of rows; beyond this many rows it uses an even selection.
_MOST_KENDALL_ROWS = 300


class GaussianCopula(State):
    """Normal marginals, tied together by a correlation matrix.

    With normal marginals, x = mean + deviation * Φ⁻¹(Φ(v)) for v ~ N(0, R), so Φ is never needed.
    """

    def __init__(self, mean: Array, deviation: Array, correlation: Array) -> None:
        self.mean = mean
        self.deviation = deviation
        self._factor = correlation_factor(correlation).T * deviation

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw `count` points."""
        return self.mean + rng.standard_normal((count, len(self.mean))) @ self._factor


def correlation_factor(correlation: Array) -> Array:
    """A matrix F with F Fᵀ equal to `correlation`.

    An indefinite matrix is repaired: its negative eigenvalues are set to zero, and its diagonal is
    scaled back to one.
    """
    factor, failed = dpotrf(correlation, lower=True)
    if not failed:
        return factor
    eigenvalues, vectors = np.linalg.eigh(correlation)
    factor = vectors * np.sqrt(np.maximum(eigenvalues, 0))
    return factor / np.linalg.norm(factor, axis=1, keepdims=True)


def kendall_tau(points: Array) -> Array:
    """Kendall's τ-a between the columns of `points`, with ones on the diagonal."""
    if len(points) > _MOST_KENDALL_ROWS:
        points = points[np.linspace(0, len(points) - 1, _MOST_KENDALL_ROWS).astype(np.intp)]
    first, second = _pairs(len(points))
    ranks = _dense_ranks(points)
    signs = ranks.take(first, axis=0)
    signs -= ranks.take(second, axis=0)
    np.clip(signs, -1, 1, out=signs)
    tau = (signs.T @ signs).astype(float) / len(first)
    np.fill_diagonal(tau, 1.0)
    return tau


def _dense_ranks(points: Array) -> np.ndarray:
    """Ranks within columns, equal for ties. Small whole numbers are exact, and fast, as float32."""
    order, columns = points.argsort(axis=0), np.arange(points.shape[1])
    ordered = points[order, columns]
    ranks = np.zeros(points.shape, dtype=np.float32)
    ranks[order[1:], columns] = (ordered[1:] > ordered[:-1]).cumsum(axis=0)
    return ranks


@lru_cache(maxsize=4)
def _pairs(count: int) -> tuple[Indices, ...]:
    return np.triu_indices(count, 1)

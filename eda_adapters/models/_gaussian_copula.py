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
        self.correlation = correlation
        self._factor = correlation_factor(correlation).T * deviation

    @classmethod
    def from_covariance(cls, mean: Array, covariance: Array) -> "GaussianCopula":
        """The model with this mean and covariance."""
        deviation = np.sqrt(covariance.diagonal())
        scale = np.maximum(deviation, 1e-150)
        correlation = covariance / (scale * scale[:, None])
        np.fill_diagonal(correlation, 1.0)
        return cls(mean, deviation, correlation)

    def covariance(self) -> Array:
        """The covariance matrix that the deviations and correlations stand for."""
        return self.correlation * (self.deviation * self.deviation[:, None])

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw `count` points."""
        return self.mean + rng.standard_normal((count, len(self.mean))) @ self._factor


def blend(resident: GaussianCopula, immigrant: GaussianCopula, share: float) -> GaussianCopula:
    """Give `immigrant` this `share` of a new model, whose marginals have the mixture's moments."""
    shift = immigrant.mean - resident.mean
    variance = (1 - share) * resident.deviation**2 + share * immigrant.deviation**2
    return GaussianCopula(
        resident.mean + share * shift,
        np.sqrt(variance + share * (1 - share) * shift**2),
        (1 - share) * resident.correlation + share * immigrant.correlation,
    )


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


def spearman_rho(points: Array) -> Array:
    """Spearman's ρ between the columns of `points`. A constant column correlates with none."""
    count, order, columns = len(points), points.argsort(axis=0), np.arange(points.shape[1])
    ordered, places = points[order, columns], np.arange(count, dtype=float)[:, None]
    rises = ordered[1:] > ordered[:-1]
    if not rises.all():  # ties share the mean of their first and last place
        edge = np.ones((1, len(columns)), dtype=bool)
        first = np.maximum.accumulate(np.where(np.vstack([edge, rises]), places, 0))
        last = np.minimum.accumulate(np.where(np.vstack([rises, edge]), places, count)[::-1])
        places = (first + last[::-1]) / 2
    ranks = np.empty(points.shape)
    ranks[order, columns] = places - (count - 1) / 2
    rho = ranks.T @ ranks
    scale = np.sqrt(np.maximum(rho.diagonal(), 0.25))
    rho /= scale * scale[:, None]
    np.fill_diagonal(rho, 1.0)
    return rho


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

"""A Gaussian copula with normal marginals, and the rank correlations that parameterise it."""

import numpy as np
from scipy.linalg.lapack import dpotrf, dpstrf

from eda_adapters._state import Array, State
from eda_adapters.models._ranks import column_order

#: Kendall's tau compares all pairs of rows; beyond this many rows it uses an even selection.
_MOST_KENDALL_ROWS = 300


class GaussianCopula(State):
    """Normal marginals, tied together by a correlation matrix.

    With normal marginals, x = mean + deviation * Φ⁻¹(Φ(v)) for v ~ N(0, R), so Φ is never needed.
    """

    def __init__(
        self, mean: Array, deviation: Array, correlation: Array, *, semidefinite: bool = False
    ) -> None:
        """`semidefinite` promises that `correlation` needs no repair, which saves time."""
        self.mean = mean
        self.deviation = deviation
        self.correlation = correlation
        self._factor = correlation_factor(correlation, semidefinite).T * deviation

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
        points = rng.standard_normal((count, len(self.mean))) @ self._factor
        points += self.mean
        return points


def blend(resident: GaussianCopula, immigrant: GaussianCopula, share: float) -> GaussianCopula:
    """Give `immigrant` this `share` of a new model, whose marginals have the mixture's moments."""
    shift = immigrant.mean - resident.mean
    variance = (1 - share) * resident.deviation**2 + share * immigrant.deviation**2
    return GaussianCopula(
        resident.mean + share * shift,
        np.sqrt(variance + share * (1 - share) * shift**2),
        (1 - share) * resident.correlation + share * immigrant.correlation,
    )


def correlation_factor(correlation: Array, semidefinite: bool = False) -> Array:
    """A matrix F with F Fᵀ equal to `correlation`.

    An indefinite matrix is repaired: its negative eigenvalues are set to zero, and its diagonal is
    scaled back to one.
    """
    factor, failed = dpotrf(correlation, lower=True)
    if not failed:
        return factor
    if semidefinite:  # Singular, as from fewer points than variables: Cholesky with pivots.
        factor, pivots, rank, _ = dpstrf(correlation, lower=True)
        factor[:, rank:] = 0
        return np.tril(factor).take(pivots.argsort(), axis=0)
    eigenvalues, vectors = np.linalg.eigh(correlation)
    factor = vectors * np.sqrt(np.maximum(eigenvalues, 0))
    return factor / np.linalg.norm(factor, axis=1, keepdims=True)


def kendall_tau(points: Array) -> Array:
    """Kendall's τ-a between the columns of `points`, with ones on the diagonal."""
    if len(points) > _MOST_KENDALL_ROWS:
        points = points[np.linspace(0, len(points) - 1, _MOST_KENDALL_ROWS).astype(np.intp)]
    count, dimension = points.shape
    pairs = count * (count - 1) // 2
    # On a ring, each row meets those 1, 2, ... places on. The first meetings are all the pairs.
    ring = np.concatenate([points, points]).ravel()
    own, row_bytes = ring[: points.size], dimension * ring.itemsize
    others = np.ndarray(
        (count // 2, points.size), ring.dtype, ring, row_bytes, (row_bytes, ring.itemsize)
    )
    orders = (others > own).view(np.int8) - (others < own).view(np.int8)
    signs = orders.reshape(-1, dimension)[:pairs].astype(np.float32)  # Their sums are exact.
    tau = (signs.T @ signs).astype(float) / pairs
    np.fill_diagonal(tau, 1.0)
    return tau


def spearman_rho(points: Array) -> Array:
    """Spearman's ρ between the columns of `points`. A constant column correlates with none."""
    count, order = len(points), column_order(points)
    ordered, places = points.take(order), np.arange(count, dtype=float)[:, None]
    rises = ordered[1:] > ordered[:-1]
    if not rises.all():  # ties share the mean of their first and last place
        edge = np.ones((1, points.shape[1]), dtype=bool)
        first = np.maximum.accumulate(np.where(np.vstack([edge, rises]), places, 0))
        last = np.minimum.accumulate(np.where(np.vstack([rises, edge]), places, count)[::-1])
        places = (first + last[::-1]) / 2
    ranks = np.empty(points.shape)
    ranks.ravel()[order] = places - (count - 1) / 2
    rho = ranks.T @ ranks
    scale = np.sqrt(np.maximum(rho.diagonal(), 0.25))
    rho /= scale * scale[:, None]
    np.fill_diagonal(rho, 1.0)
    return rho

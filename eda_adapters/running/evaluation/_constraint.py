"""Limits on the values of a user's function."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from eda_adapters._state import Array, Mask


@dataclass(frozen=True)
class Constraint:
    """``low <= fun(x, *args) <= high``, where the limits are columns.

    Attributes
    ----------
    targets : ndarray
        The value that an equality asks for, and NaN for an inequality.
    guards : ndarray of bool
        SciPy's ``keep_feasible``: the objective is not called where one of these is broken.
    matrix : array or None
        That of a linear constraint, dense or sparse.
    held : bool
        Whether points are proposed on its equalities, and so need no projection for them.
    """

    label: str
    fun: Callable[..., Any]
    args: tuple[Any, ...]
    low: Array
    high: Array
    targets: Array
    guards: np.ndarray
    matrix: Any = None
    held: bool = False

    def signed(self, returned: Any, count: int) -> tuple[Array, Mask]:
        """From what `fun` returned for `count` points: how far each is beyond each limit.

        The table has shape (count, limits), and is positive where a limit is broken. The mask
        marks the points that break a guard.
        """
        values = self._table(returned, count)
        with np.errstate(invalid="ignore", over="ignore"):
            beyond = np.stack([self.low - values, values - self.high], axis=1)
        beyond[np.stack([values == self.low, values == self.high], axis=1)] = 0.0  # inf - inf
        lower = self.low > -np.inf
        limited = np.broadcast_to(
            np.hstack([lower, (self.high < np.inf) | ~lower]), beyond.shape[:2]
        )
        guarded = (~(beyond <= 0)).any(axis=1) & self.guards
        return beyond[limited].T, guarded.any(axis=0)

    def broken(self, returned: Any) -> list[str]:
        """What `fun` returned for one point, in words: the components that are out of limits."""
        values = self._table(returned, 1)
        excess = np.maximum(self.low - values, values - self.high)[:, 0]
        names = [f"{self.label} (component {i})" for i in range(len(values))]
        names = names if len(names) > 1 else [self.label]
        return [f"{names[i]} by {excess[i]:.3g}" for i in np.flatnonzero(excess > 0)]

    def residuals(self, returned: Any, count: int) -> Array:
        """How far it misses the equalities alone: (equalities, count)."""
        missed = self._table(returned, count) - self.targets
        return missed if len(self.targets) == 1 else missed[~np.isnan(self.targets[:, 0])]

    def _table(self, returned: Any, count: int) -> Array:
        values = as_reals(self.label, returned)
        if count > 1 and values.shape[-1:] != (count,):
            raise ValueError(
                f"with vectorized=True, {self.label} must return shape ({count},) or "
                f"(components, {count}), got {values.shape}"
            )
        values = values.reshape(-1, count)
        if len(self.low) not in (1, len(values)):
            raise ValueError(
                f"{self.label} returned {len(values)} values for a point, "
                f"but has {len(self.low)} limits"
            )
        return values


def checksum(constraints: list[Constraint]) -> int:
    """Of the limits and the matrices, in single precision so that rounding seldom changes it."""
    parts = []
    for c in constraints:
        parts += [c.low, c.high]
        if c.matrix is not None:
            matrix = sparse.csr_array(c.matrix, dtype=float, copy=True)
            matrix.sum_duplicates()
            matrix.eliminate_zeros()
            parts += [matrix.indptr, matrix.indices, matrix.data]
    with np.errstate(over="ignore", under="ignore"):
        return zlib.crc32(b"".join((part.astype("<f4") + 0).tobytes() for part in parts))


def as_reals(label: str, returned: Any) -> Array:
    """What a user's function returned, as an array of floats. Masked entries become NaN."""
    try:
        if isinstance(returned, np.ma.MaskedArray):
            returned = np.ma.filled(returned.astype(float), np.nan)
        array = np.asarray(returned)
        if array.dtype.kind in "biuf":
            return array.astype(float)
        if array.dtype.kind == "O":
            return np.array([float(item) for item in array.flat]).reshape(array.shape)
    except OverflowError:
        raise OverflowError(f"{label} returned a number too large for a float") from None
    except (TypeError, ValueError):
        pass
    raise TypeError(f"{label} must return real numbers (NaN for a failure), got {returned!r}")

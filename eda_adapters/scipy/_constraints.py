"""SciPy's forms of constraint, each turned into limits on a function's values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from operator import matmul
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from eda_adapters._state import Array


@dataclass(frozen=True)
class Constraint:
    """``low <= fun(x, *args) <= high``, where the limits are columns.

    Attributes
    ----------
    targets : ndarray
        The value that an equality asks for, and NaN for an inequality.
    guards : ndarray of bool
        SciPy's ``keep_feasible``: the objective is not called where one of these is broken.
    """

    label: str
    fun: Callable[..., Any]
    args: tuple[Any, ...]
    low: Array
    high: Array
    targets: Array
    guards: np.ndarray

    def excess(self, returned: Any, count: int) -> Array:
        """How far what `fun` returned for `count` points is out of limits: (components, count)."""
        values = self._table(returned, count)
        with np.errstate(invalid="ignore", over="ignore"):
            excess = np.where(values < self.low, self.low - values, values - self.high)
        return np.where((values >= self.low) & (values <= self.high), 0.0, excess)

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


def read_constraints(constraints: Any, dimension: int, eq_tol: float) -> list[Constraint]:
    """Check `constraints`: one or several. Equalities are widened by `eq_tol` on each side."""
    if constraints is None:
        return []
    if isinstance(constraints, Mapping | str) or not np.iterable(constraints):
        return [_read("constraints", constraints, dimension, eq_tol)]
    return [_read(f"constraints[{i}]", c, dimension, eq_tol) for i, c in enumerate(constraints)]


def _read(label: str, given: Any, dimension: int, eq_tol: float) -> Constraint:
    args: tuple[Any, ...] = ()
    if isinstance(given, Mapping):
        kind = str(given.get("type")).lower()
        if kind not in ("eq", "ineq"):
            raise ValueError(f"{label}['type'] must be 'eq' or 'ineq', got {given.get('type')!r}")
        args = given.get("args", ())
        args = tuple(args) if np.iterable(args) and not isinstance(args, str | Mapping) else (args,)
        given = NonlinearConstraint(given.get("fun"), 0, 0 if kind == "eq" else np.inf)
    if isinstance(given, NonlinearConstraint):
        fun = given.fun
        if not callable(fun):
            raise TypeError(f"{label} needs a callable 'fun', got {fun!r}")
    elif isinstance(given, LinearConstraint):
        if given.A.shape[1] != dimension:
            raise ValueError(
                f"{label} has {given.A.shape[1]} columns, but there are {dimension} variables"
            )
        fun = partial(matmul, given.A)
    elif isinstance(given, Bounds):
        fun = np.asarray
    else:
        raise TypeError(
            f"{label} must be a dict, LinearConstraint, NonlinearConstraint or Bounds, "
            f"got {given!r}"
        )
    try:
        limits = np.broadcast_arrays(given.lb, given.ub, given.keep_feasible)
        low, high, guards = (np.array(a, dtype=float).reshape(-1, 1) for a in limits)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{label} has bad limits: {error}") from None
    if not (low <= high).all():
        raise ValueError(f"{label} has reversed or NaN limits: lb={given.lb}, ub={given.ub}")
    equal = (low == high) & np.isfinite(low)
    slack, targets = np.where(equal, eq_tol, 0.0), np.where(equal, low, np.nan)
    return Constraint(label, fun, args, low - slack, high + slack, targets, (guards > 0) & ~equal)

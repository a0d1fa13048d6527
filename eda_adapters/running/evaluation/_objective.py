"""The user's function and constraints as one callable, which can be sent to a worker."""

from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np

from eda_adapters._state import Array, Mask
from eda_adapters.engine.results._outcomes import UNKNOWN
from eda_adapters.running.evaluation._constraint import Constraint
from eda_adapters.running.evaluation._projection import Projection
from eda_adapters.running.evaluation._values import OneValue

#: The value, the signed constraints or None, the seconds taken, the error if one was ranked last,
#: where the point was evaluated if it was moved, and whether the function itself was called.
#: `Objective.many` gives rows of each array.
Outcome = tuple[Any, Any, float, str | None, Array | None, bool]


class _Caught(Exception):
    """An exception from the user's code that is to be ranked last."""


class Objective:
    """Evaluates points. The user's code may overwrite the array that it is given."""

    def __init__(
        self,
        fun: Callable[..., Any],
        args: tuple[Any, ...],
        constraints: list[Constraint],
        projection: Projection | None,
        catch: bool,
        reader: OneValue | None = None,
    ) -> None:
        self.args = args
        self._fun, self._constraints, self._catch = fun, constraints, catch
        self._reader = reader or OneValue()
        self._equalities = [c for c in constraints if not np.isnan(c.targets).all()]
        self._projection = None if all(c.held for c in self._equalities) else projection

    def __call__(self, x: Array) -> Outcome:
        """Evaluate one point."""
        started, called = perf_counter(), False
        signed = moved = None
        try:
            if self._constraints:
                if self._projection:
                    x = moved = self._projection(self._residuals_in_turn, x[None])[0]
                table, allowed = self._signed(x, 1)
                signed = table[0]
                if not allowed[0]:
                    return UNKNOWN, signed, perf_counter() - started, None, moved, called
            called = True
            value = self._call(self._fun, x, self.args)
        except _Caught as caught:
            return np.nan, signed, perf_counter() - started, str(caught), moved, called
        return self._reader.one(value), signed, perf_counter() - started, None, moved, called

    def many(self, points: Array) -> Outcome:
        """Evaluate the rows of `points` in one call, which gets them as columns."""
        started, moved, called = perf_counter(), None, not self._constraints
        try:
            if not self._constraints:
                return self._values(points), None, perf_counter() - started, None, None, called
            if self._projection:
                points = moved = self._projection(self._residuals_at_once, points)
            signed, allowed = self._signed(points.T, len(points))
            values = np.full(len(points), UNKNOWN)
            if called := bool(allowed.any()):
                found = self._values(points[allowed])
                values = np.full((len(points), *found.shape[1:]), UNKNOWN)
                values[allowed] = found
        except _Caught as caught:
            return np.nan, None, perf_counter() - started, str(caught), moved, called
        return values, signed, perf_counter() - started, None, moved, called

    def _values(self, points: Array) -> Array:
        return self._reader.many(self._call(self._fun, points.T, self.args), points)

    def broken(self, x: Array, vectorized: bool) -> list[str]:
        """The constraints that `x` breaks, in words. It calls each of them once."""
        x = x[:, None] if vectorized else x
        return [text for c in self._constraints for text in c.broken(self._call(c.fun, x, c.args))]

    def _signed(self, x: Array, count: int) -> tuple[Array, Mask]:
        """Each point's signed constraints, and whether the objective may be called there."""
        parts = [c.signed(self._call(c.fun, x, c.args), count) for c in self._constraints]
        tables, guarded = zip(*parts, strict=True)
        return np.hstack(tables), ~np.any(guarded, axis=0)

    def _residuals_in_turn(self, points: Array) -> Array:
        return self._residuals(points[0], 1)

    def _residuals_at_once(self, points: Array) -> Array:
        return self._residuals(points.T, len(points))

    def _residuals(self, x: Array, count: int) -> Array:
        parts = [c.residuals(self._call(c.fun, x, c.args), count) for c in self._equalities]
        return np.concatenate(parts).T

    def _call(self, fun: Callable[..., Any], x: Array, args: tuple[Any, ...]) -> Any:
        try:
            return fun(x.copy("K"), *args)
        except Exception as error:
            if self._catch:
                raise _Caught(f"{type(error).__name__}: {error}") from None
            raise

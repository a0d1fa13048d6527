"""Checking the results that a user tells."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eda_adapters._checks import check_floats
from eda_adapters._state import Array
from eda_adapters.engine._engine import Engine
from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.space._user_points import from_user


def read_told(
    engine: Engine, points: Any, values: ArrayLike, violations: ArrayLike | None
) -> tuple[Array, Outcomes]:
    """The numbers and the outcomes of several points, or of a single one."""
    told, width = check_floats("values", values), engine.n_objectives
    single = told.shape == (() if width == 1 else (width,))
    if single and width > 1 and isinstance(points, np.ndarray) and points.ndim == 2:
        single = len(points) == 1  # else it is the values that are wrong
    numbers = from_user(engine.space, points, single)
    _check_values(told.shape, len(numbers), width, single)
    signed = None if violations is None else _as_constraints(violations, len(numbers), single)
    return numbers, Outcomes(told.reshape(-1, width), signed)


def _check_values(shape: tuple[int, ...], count: int, width: int, single: bool) -> None:
    flat = shape == (count,) and (width == 1 or not count)
    if not (flat or shape == (count, width) or (single and count == 1)):
        wanted = f"({count},), one" if width == 1 else f"({count}, {width}), a row"
        several = width == 1 and len(shape) == 2 and shape[0] == count
        hint = ". For several objectives, set n_objectives" if several else ""
        raise ValueError(f"values must have shape {wanted} per point, got {shape}{hint}")


def _as_constraints(violations: ArrayLike, count: int, single: bool) -> Array:
    table = check_floats("violations", violations)
    if single and table.ndim < 2:
        table = table.reshape(1, -1)
    if table.ndim not in (1, 2) or len(table) != count:
        raise ValueError(
            f"violations must have shape ({count},) or ({count}, constraints), got {table.shape}"
        )
    return table[:, None] if table.ndim == 1 else table

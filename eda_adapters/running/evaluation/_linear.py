"""Linear constraints, whose matrices let a run keep to the feasible side without trying."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize, sparse

from eda_adapters._state import Array
from eda_adapters.engine.constraints._region import Region
from eda_adapters.running.evaluation._constraint import Constraint
from eda_adapters.space._scales import extent
from eda_adapters.space._space import Space

#: A region holds its matrix dense, and solves programmes on it. A larger one is only checked.
_MOST_CELLS = 4_000_000
#: The search for a point with whole steps gives up here, and one is then taken to exist.
_MOST_NODES = 1_000
_INFEASIBLE = 2
#: A region meets equalities only to rounding. One that is tighter than this is projected on too.
_TIGHT = 1e-9


def confine(
    space: Space, constraints: list[Constraint], equalities: bool
) -> tuple[list[Constraint], Callable[[Space], Region] | None]:
    """Make guards of the linear inequalities, and a region of them and perhaps the `equalities`.

    If no point within the bounds meets them, the constraints are left to be ranked. The region is
    made on demand, as a resumed run maps the same bounds onto the box in its own way.

    Three kinds of point can still break a guard, and then count without a call of the objective:
    `x0`, the rest of a small integer space that is being used up, and a point that a nonlinear
    equality has pulled outside.
    """
    linear = [c for c in constraints if c.matrix is not None and c.matrix.shape[0]]
    if not linear:
        return constraints, None
    matrix = sparse.vstack([sparse.csr_array(c.matrix, dtype=float) for c in linear], "csr")
    low, high, targets = np.vstack(
        [
            np.broadcast_to(np.hstack([c.low, c.high, c.targets]), (c.matrix.shape[0], 3))
            for c in linear
        ]
    ).T
    equal = ~np.isnan(targets)
    low, high = np.where(equal, targets, low), np.where(equal, targets, high)
    limited = np.isfinite(low) | np.isfinite(high)
    for whole in (equalities, False):
        rows = limited & (whole | ~equal)
        system = matrix[np.flatnonzero(rows)], low[rows], high[rows]
        if not system[0].count_nonzero():
            break
        region = None
        if rows.sum() * matrix.shape[1] <= _MOST_CELLS:
            region = partial(Region, matrix=system[0].toarray(), low=low[rows], high=high[rows])
        if (region and region(space).easily_met) or _has_point(space, *system):
            held = whole and region is not None
            return [c if c.matrix is None else _guarded(c, held) for c in constraints], region
    return constraints, None


def _guarded(constraint: Constraint, held: bool) -> Constraint:
    sizes = np.maximum(np.abs(constraint.targets), 1)
    held = held and not (constraint.high - constraint.low < _TIGHT * sizes).any()
    return replace(constraint, guards=constraint.guards | np.isnan(constraint.targets), held=held)


def _has_point(space: Space, matrix: Any, low: Array, high: Array) -> bool:
    variables: list[Any] = space.variables
    first, last, step = np.array([extent(v) for v in variables]).T
    stepped = step > 0
    unit = np.where(stepped, step, 1.0)
    origin = np.where(step == 1, first % 1, first) * stepped
    shift = matrix @ origin
    found = optimize.milp(
        np.zeros(len(unit)),
        integrality=stepped,
        bounds=optimize.Bounds((first - origin) / unit, (last - origin) / unit),
        constraints=optimize.LinearConstraint(
            matrix @ sparse.diags_array(unit), low - shift, high - shift
        ),
        options={"node_limit": _MOST_NODES},
    )
    return bool(found.status != _INFEASIBLE)

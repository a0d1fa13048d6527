"""Finding the tickets of the points that a user tells."""

from typing import Any

import numpy as np

from eda_adapters._state import Array, Indices
from eda_adapters.engine._engine import Engine
from eda_adapters.engine._proposal import SERIAL, Proposal
from eda_adapters.space._user_points import check_inside

#: A told point this near to an open one, in the box, is that point after rounding.
_ROUNDED = 2e-3


def match(engine: Engine, numbers: Array) -> tuple[Proposal, Any]:
    """The told `numbers` with their tickets, in the order asked, and that order.

    It raises if a point is not in the space.
    """
    pending = engine.pending
    if np.array_equal(numbers, pending.numbers):
        return pending, slice(None)
    waiting: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(np.isin(pending.numbers[:, 0], numbers[:, 0])).tolist():
        waiting.setdefault(pending.numbers[row].tobytes(), []).append(row)
    found = np.array([(waiting.get(x.tobytes()) or [-1]).pop(0) for x in numbers])
    if (found < 0).any():
        numbers[found < 0] = check_inside(engine.space, numbers[found < 0])
        _match_rounded(found, engine.space.encode(numbers), engine.space.encode(pending.numbers))
    asked, unasked = np.flatnonzero(found >= 0), np.flatnonzero(found < 0)
    asked = asked[np.argsort(pending.tickets[found[asked], SERIAL])]
    parts = [engine.amend(pending[found[asked]], numbers[asked]), engine.foreign(numbers[unasked])]
    return Proposal.join(parts), np.concatenate([asked, unasked])


def _match_rounded(found: Indices, told: Array, pending: Array) -> None:
    """Give each unmatched point the nearest open one that it may be a rounding of, in place."""
    free = np.setdiff1d(np.arange(len(pending)), found)
    if not free.size or not told.size:
        return
    for row in np.flatnonzero(found < 0).tolist():
        near = free[np.abs(pending[free, 0] - told[row, 0]) <= _ROUNDED]
        gaps = np.abs(pending[near] - told[row]).max(axis=1)
        if near.size and gaps.min() <= _ROUNDED:
            found[row] = near[gaps.argmin()]
            free = free[free != found[row]]

"""A checkpoint's internal state: the part that only the code which wrote it can use."""

import json
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

from eda_adapters.checkpoints._graph import Flattener, Rebuilder
from eda_adapters.engine._algorithm import Algorithm
from eda_adapters.engine._engine import Engine
from eda_adapters.space._space import Space

#: The header's fields that the state was written beside, and makes no sense without.
_CONTEXT = ("space", "algorithm", "budget", "seed", "evaluations", "asked", "objectives", "notes")


def by_reference(space: Space, algorithm: Algorithm) -> list[object]:
    """What the state refers to without holding it."""
    return [space, space.scales, algorithm]


def state_to_members(flattener: Flattener, engine: Engine, beside: Any) -> dict[str, bytes]:
    """`engine`, and what a host keeps `beside` it. Raises TypeError if they are not plain data."""
    root = flattener.flatten((engine, beside))
    state = {"blocks": [len(block) for block in flattener.blocks], "root": root}
    memory = b"".join(block.data for block in flattener.blocks)
    return {"state.json": json.dumps(state).encode(), "state.bin": memory}


def read_state(members: Mapping[str, bytes], given: list[object], carried: Sequence[object]) -> Any:
    """Undo `state_to_members`."""
    state = json.loads(members["state.json"])
    return Rebuilder(given, members["state.bin"], state["blocks"], carried).rebuild(state["root"])


def checksum(header: Mapping[str, Any], members: Mapping[str, bytes]) -> int:
    """A checksum of the state with its context.

    The state has hundreds of fields, and no code that uses one doubts it. So it is taken only as it
    was written. The archive's own checksums do not show that, as any zip tool renews them.
    """
    total = zlib.crc32(json.dumps([header[key] for key in _CONTEXT]).encode())
    return zlib.crc32(members["state.bin"], zlib.crc32(members["state.json"], total))

"""A graph of `State` objects as JSON and raw array memory, and back, without pickle.

Shared references stay shared. An array is stored as a window (offset, shape, strides) on the memory
that it views, so views still alias each other, and BLAS, which rounds differently for different
layouts, sees the layout that it saw before.
"""

import math
from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import Any

import numpy as np

from eda_adapters._state import State
from eda_adapters.checkpoints._settings import algorithm_class, algorithm_name, arguments
from eda_adapters.engine._algorithm import Algorithm, Results

_SCALARS = {type(None), bool, int, float, str}
_DTYPE_KINDS = "biufcSU"
_BIT_GENERATORS = ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")


class Carrying(IntEnum):
    """What is not stored but set aside, for a pickle to carry."""

    NOTHING = 0
    #: The user's classes, which may be local or made at a prompt, and their settings.
    CLASSES = 1
    #: Anything that is not plain data. A user's search is set aside whole, as its parts may refer
    #: to each other, and so are generators, which it may share with the engine.
    OBJECTS = 2


class Flattener:
    """Turns values into JSON nodes: a scalar, or a list that starts with a tag.

    Parameters
    ----------
    given : sequence
        Objects that are stored by reference only, because the reader has them too.
    carrying : Carrying

    Attributes
    ----------
    blocks : list of ndarray
        The memory that the nodes refer to, as bytes.
    classes : set of type
        The `State` classes that were met.
    carried : list
        What was set aside.
    """

    def __init__(self, given: Sequence[object], carrying: Carrying = Carrying.NOTHING) -> None:
        self.carried: list[object] = []
        self._carrying = carrying
        self.blocks: list[np.ndarray] = []
        self.classes: set[type[State]] = set()
        self._numbers = {id(item): number for number, item in enumerate(given)}
        self._met = list(given)  # keeps temporary objects alive, so that no id is used twice
        self._owners: dict[int, tuple[int, np.ndarray]] = {}

    def flatten(self, value: Any) -> Any:
        """The node for `value`. Raises TypeError if it is not plain data."""
        kind = type(value)
        if kind in _SCALARS:
            return value
        if kind is tuple or kind is Results:
            return [kind.__name__, self._all(value)]
        if isinstance(value, np.generic) and value.dtype.kind in _DTYPE_KINDS:
            return ["scalar", value.dtype.str, np.asarray(value).tobytes().hex()]
        if id(value) in self._numbers:
            return ["same", self._numbers[id(value)]]
        self._numbers[id(value)] = len(self._met)
        self._met.append(value)
        if self._carrying and self._is_carried(value):
            return ["carried", self._carry(value)]
        if kind is np.ndarray and value.dtype.kind in _DTYPE_KINDS:
            return ["array", *self._window(value)]
        if kind is set and (keys := _as_keys(value)) is not None:
            return ["keys", *self._window(keys)]
        if kind is list or kind is set:
            return [kind.__name__, self._all(value)]
        if kind is dict:
            return ["dict", self._all(value), self._all(value.values())]
        if kind is np.random.Generator:
            bits = value.bit_generator
            return ["generator", self.flatten(bits.state), self.flatten(_seed_state(bits))]
        if isinstance(value, Algorithm):
            return ["algorithm", algorithm_name(kind), self.flatten(arguments(value))]
        if isinstance(value, State) and not getattr(kind, "__slots__", None):
            self.classes.add(kind)
            attributes = {name: self._attribute(value, name) for name in vars(value)}
            by_name = not (self._carrying and value._stored_source)
            return ["state", value._stored_name if by_name else self._carry(kind), attributes]
        if self._carrying is Carrying.OBJECTS:
            return ["carried", self._carry(value)]
        raise TypeError(f"a {kind.__name__} is not plain data")

    def _is_carried(self, value: Any) -> bool:
        if isinstance(value, Algorithm):
            return not type(value).__module__.startswith("eda_adapters.")
        return self._carrying is Carrying.OBJECTS and (
            isinstance(value, np.random.Generator)
            or (isinstance(value, State) and bool(value._stored_source))
        )

    def _carry(self, value: object) -> int:
        self.carried.append(value)
        return len(self.carried) - 1

    def _all(self, items: Any) -> list[Any]:
        return [item if type(item) in _SCALARS else self.flatten(item) for item in items]

    def _attribute(self, owner: State, name: str) -> Any:
        try:
            return self.flatten(vars(owner)[name])
        except TypeError as error:
            if " (in " in str(error):
                raise
            raise TypeError(f"{error} (in {type(owner).__name__}.{name})") from None

    def _window(self, array: np.ndarray) -> list[Any]:
        owner = array
        while isinstance(owner.base, np.ndarray):
            owner = owner.base
        if not array.size or not (owner.flags.owndata or owner.flags.forc):
            array = owner = array.copy()
        if id(owner) not in self._owners:
            self._owners[id(owner)] = (len(self.blocks), owner)
            self.blocks.append(owner.ravel("K").view(np.uint8))
        if array.nbytes > owner.nbytes:  # a broadcast: no reader trusts more than the file holds
            self.blocks.append(np.zeros(array.nbytes, np.uint8))
        offset = 0 if array is owner else _address(array) - _address(owner)
        return [self._owners[id(owner)][0], array.dtype.str, array.shape, array.strides, offset]


class Rebuilder:
    """Undoes `Flattener`. It creates nothing but plain data and registered `State` classes."""

    def __init__(
        self, given: Sequence[object], memory: bytes, block_sizes: list[int], carried: Sequence[Any]
    ) -> None:
        if min(block_sizes, default=0) < 0 or sum(block_sizes) != len(memory):
            raise ValueError(f"it claims {sum(block_sizes):,} bytes of state, not {len(memory):,}")
        ends = np.cumsum(block_sizes, dtype=np.int64)
        self._blocks = [block.copy() for block in np.split(np.frombuffer(memory, np.uint8), ends)]
        self._met: list[Any] = list(given)
        self._carried = carried
        self._size = len(memory)
        #: Sets are the only copies that are made, and each had memory of its own.
        self._room_for_keys = len(memory) // 8

    def rebuild(self, node: Any) -> Any:
        """The value that `node` stands for."""
        match node:
            case ["tuple", items]:
                return tuple(map(self.rebuild, items))
            case ["Results", items]:
                return Results(*map(self.rebuild, items))
            case ["scalar", dtype, digits]:
                return np.frombuffer(bytes.fromhex(digits), _dtype(dtype))[0]
            case ["same", number]:
                return self._met[number]
            case ["array", *window]:
                return self._meet(self._window(*window))
            case ["keys", *window]:
                return self._meet(self._keys(self._window(*window)))
            case ["carried", number]:
                return self._meet(self._carried[number])
            case ["list", items]:
                (value := self._meet([])).extend(map(self.rebuild, items))
            case ["set", items]:
                (value := self._meet(set())).update(map(self.rebuild, items))
            case ["dict", keys, items]:
                value, keys = self._meet({}), list(map(self.rebuild, keys))
                value.update(zip(keys, map(self.rebuild, items), strict=True))
            case ["generator", state, seed]:
                return self._make(lambda: _generator(self.rebuild(state), self.rebuild(seed)))
            case ["algorithm", name, settings]:
                return self._make(lambda: algorithm_class(name)(**self.rebuild(settings)))
            case ["state", name, attributes]:
                cls = self._carried[name] if isinstance(name, int) else State._classes[name]
                value = self._meet(object.__new__(cls))
                vars(value).update({key: self.rebuild(item) for key, item in attributes.items()})
            case list() | dict():
                raise ValueError(f"its state has an unknown entry, {str(node)[:60]}")
            case _:
                return node
        return value

    def _meet(self, value: Any) -> Any:
        self._met.append(value)
        return value

    def _make(self, make: Callable[[], Any]) -> Any:
        """Meet a value that exists only after its parts, which were numbered after it."""
        number = len(self._met)
        self._meet(None)
        self._met[number] = make()
        return self._met[number]

    def _keys(self, keys: np.ndarray) -> set[int]:
        self._room_for_keys -= keys.size
        if keys.dtype != np.uint64 or keys.ndim != 1 or self._room_for_keys < 0:
            raise ValueError(f"it claims a set of shape {keys.shape} in {self._size:,} bytes")
        return set(keys.tolist())

    def _window(
        self, number: int, dtype: str, shape: list[int], strides: list[int], offset: int
    ) -> np.ndarray:
        if {type(item) for item in (*shape, *strides, offset)} != {int}:
            raise ValueError("its state has an array whose layout is not in whole numbers")
        block, kind, cells = self._blocks[number], _dtype(dtype), math.prod(shape)
        if not cells:
            return np.empty(shape, kind)
        reach = [(length - 1) * stride for length, stride in zip(shape, strides, strict=True)]
        first = offset + sum(step for step in reach if step < 0)
        end = offset + sum(step for step in reach if step > 0) + kind.itemsize
        if first < 0 or end > len(block) or cells * kind.itemsize > self._size:
            raise ValueError(f"it claims an array of shape {shape} in {len(block):,} bytes")
        return np.ndarray(shape, kind, block, offset, strides)


def _as_keys(items: set[Any]) -> np.ndarray | None:
    """A large set of hashes as an array, which is far quicker to store than JSON."""
    if len(items) < 16 or set(map(type, items)) != {int}:
        return None
    try:
        return np.fromiter(items, np.uint64, len(items))
    except OverflowError:
        return None


def _address(array: np.ndarray) -> int:
    return array.__array_interface__["data"][0]


def _dtype(name: str) -> np.dtype:
    dtype = np.dtype(name)
    if dtype.kind not in _DTYPE_KINDS or not dtype.itemsize:
        raise ValueError(f"its state has an array of {dtype}")
    return dtype


def _seed_state(bits: Any) -> tuple[Any, ...]:
    """What `Generator.spawn` depends on."""
    if type(bits).__name__ not in _BIT_GENERATORS:
        raise TypeError(f"a {type(bits).__name__} is not one of NumPy's bit generators")
    seed = bits.seed_seq or np.random.SeedSequence(0)
    return seed.entropy, seed.spawn_key, seed.n_children_spawned


def _generator(state: dict[str, Any], seed: tuple[Any, ...]) -> np.random.Generator:
    if state["bit_generator"] not in _BIT_GENERATORS:
        raise ValueError(f"its state has an unknown generator, {state['bit_generator']!r}")
    sequence = np.random.SeedSequence(seed[0], spawn_key=seed[1], n_children_spawned=seed[2])
    bits = getattr(np.random, state["bit_generator"])(sequence)
    bits.state = state
    return np.random.Generator(bits)

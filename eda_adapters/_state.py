"""Array types, and the marker for objects that hold a run's state as plain data."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


class State:
    """An object that a checkpoint can store and rebuild without pickle.

    Its attributes may be numbers, strings, None, arrays, NumPy generators, other `State` objects,
    and lists, tuples, sets and dicts of those. A checkpoint can name no other kind of class.
    """

    _classes: ClassVar[dict[str, type["State"]]] = {}

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        State._classes[qualified_name(cls)] = cls


def qualified_name(cls: type) -> str:
    """The name under which a checkpoint refers to a class."""
    return f"{cls.__module__}:{cls.__qualname__}"

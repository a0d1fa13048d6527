"""Array types, and the marker for objects that hold a run's state as plain data."""

import inspect
from tokenize import TokenError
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
    #: Both are taken when the class is defined: its module may be renamed, and its file edited.
    _stored_name: ClassVar[str]
    #: Empty for the package's own classes, whose source has one fingerprint.
    _stored_source: ClassVar[str] = ""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        name = qualified_name(cls)
        ours = name.startswith("eda_adapters.") and not name.startswith("eda_adapters.benchmarks")
        cls._stored_name = name.removeprefix("eda_adapters") if ours else name
        cls._stored_source = "" if ours else _source(cls)
        State._classes[cls._stored_name] = cls


def qualified_name(cls: type) -> str:
    """The name under which a checkpoint refers to a user's class."""
    return f"{cls.__module__}:{cls.__qualname__}"


def _source(cls: type) -> str:
    try:
        return inspect.getsource(cls)
    except (OSError, TypeError, SyntaxError, TokenError):
        # Typed at a prompt: the names that its methods use must do.
        methods = filter(inspect.isfunction, vars(cls).values())
        return repr([method.__code__.co_names for method in methods])

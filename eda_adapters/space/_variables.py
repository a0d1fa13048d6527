"""The kinds of variable that a search space is made of."""

import math
from collections.abc import Iterable, Mapping, Set
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from eda_adapters._checks import check_flag, check_int, check_real

#: Integers travel as float64, which is exact up to here, half-steps included.
_LARGEST_INT = 2**52


def _assign(variable: object, **fields: object) -> None:
    for name, value in fields.items():
        object.__setattr__(variable, name, value)


def _check_range(variable: "Float | Int") -> None:
    low, high = variable.low, variable.high
    if low > high:
        raise ValueError(f"bounds are reversed: low ({low}) is above high ({high})")
    if variable.log and low <= 0:
        raise ValueError(f"a log range must be positive and cannot reach zero, got low={low}")


@dataclass(frozen=True)
class Float:
    """A real variable between `low` and `high`, both included.

    Parameters
    ----------
    low, high : float
        Finite bounds. Equal bounds fix the variable.
    log : bool
        Search on a log scale; `low` must be positive.
    step : float, optional
        Allow only ``low``, ``low + step``, ... up to `high`. Not together with `log`.
    """

    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    step: float | None = None

    def __post_init__(self) -> None:
        _assign(self, low=check_real("low", self.low), high=check_real("high", self.high))
        _assign(self, log=check_flag("log", self.log))
        _check_range(self)
        if self.step is not None:
            step = check_real("step", self.step, 0, above=True)
            _assign(self, step=step)
            if self.log:
                raise ValueError("step cannot be combined with log=True")
            if (self.high - self.low) / step > _LARGEST_INT:
                raise ValueError(f"step ({step}) is too fine for the range; leave it out")


@dataclass(frozen=True)
class Int:
    """An integer variable between `low` and `high`, both included.

    Parameters
    ----------
    low, high : int
        Bounds. Equal bounds fix the variable.
    log : bool
        Search on a log scale; `low` must be positive.
    step : int
        Allow only ``low``, ``low + step``, ... up to `high`. Must be 1 with `log`.
    """

    low: int
    high: int
    _: KW_ONLY
    log: bool = False
    step: int = 1

    def __post_init__(self) -> None:
        _assign(
            self,
            low=check_int("low", self.low, -_LARGEST_INT, _LARGEST_INT),
            high=check_int("high", self.high, -_LARGEST_INT, _LARGEST_INT),
            log=check_flag("log", self.log),
            step=check_int("step", self.step, 1),
        )
        _check_range(self)
        if self.log and self.step != 1:
            raise ValueError("step cannot be combined with log=True")


@dataclass(frozen=True, init=False)
class Categorical:
    """An unordered choice.

    Parameters
    ----------
    choices : sequence
        Any objects: strings, None, tuples, estimators. A single choice fixes the variable.
    """

    choices: tuple[Any, ...]

    def __init__(self, choices: Iterable[Any]) -> None:
        if isinstance(choices, str | bytes | Set | Mapping) or not isinstance(choices, Iterable):
            raise TypeError(f"choices must be a list or another sequence, got {choices!r}")
        _assign(self, choices=tuple(choices))
        if not self.choices:
            raise ValueError("choices is empty: give at least one")

    def _index(self, value: Any) -> int | None:
        """Position of `value`. Identity, then type, breaks ties such as ``1 == 1.0 == True``."""
        for position, choice in enumerate(self.choices):
            if choice is value:
                return position
        equal = [i for i, choice in enumerate(self.choices) if _equal(choice, value)]
        same_type = [i for i in equal if type(self.choices[i]) is type(value)]
        return next(iter(same_type + equal), None)


def _equal(a: Any, b: Any) -> bool:
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return np.array_equal(a, b)
    try:
        return bool(a == b) or bool(a != a and b != b)
    except (TypeError, ValueError):  # containers of arrays have no single truth value
        return False


@dataclass(frozen=True)
class Open:
    """A variable, for hosts only, whose search starts near `centre` and can travel far from it.

    The first points lie within `radius` of `centre`. Either bound may be infinite.
    """

    centre: float
    radius: float
    low: float = -math.inf
    high: float = math.inf
    integer: bool = False

    def __post_init__(self) -> None:
        _assign(
            self,
            centre=check_real("centre", self.centre, self.low, self.high),
            radius=check_real("radius", self.radius, 0, above=True),
            low=float(self.low),
            high=float(self.high),
        )
        if self.integer and np.ceil(self.low) > np.floor(self.high):
            raise ValueError(f"there is no integer between {self.low} and {self.high}")


Variable = Float | Int | Categorical | Open

"""How each kind of Nevergrad parameter is searched."""

from abc import ABC, abstractmethod

import numpy as np
from nevergrad import p

from eda_adapters._state import Array
from eda_adapters.nevergrad import _internals as internals
from eda_adapters.space._variables import _LARGEST_INT, Categorical, Float, Int, Open, Variable

#: An open search starts within this many sigmas: about the spread of Nevergrad's own samples.
_START_SIGMAS = 2.0
#: Bounds further apart than this many sigmas are a safety limit, not the region to search. The
#: first holds if the parameter asks for samples over its full range, as `set_bounds` does unasked.
_WIDE_IF_FULL_RANGE = 1000.0
_WIDE = 20.0
#: A logit that leaves the other options of a softmax no chance in floating point.
_CERTAIN = 50.0


class Leaf(ABC):
    """The variables of one parameter, and the way between their numbers and a candidate's copy.

    Attributes
    ----------
    variables : list
    has_guess : bool
        Whether the user chose the initial value, as opposed to leaving it at its default.
    """

    variables: list[Variable]
    has_guess = False

    @abstractmethod
    def write(self, parameter: p.Parameter, numbers: Array) -> None:
        """Set a fresh copy of the parameter."""

    @abstractmethod
    def read(self, parameter: p.Parameter) -> Array:
        """The numbers at which a copy of the parameter was evaluated."""

    def write_guess(self, parameter: p.Parameter) -> None:  # noqa: B027
        """Give a fresh copy the user's initial value, if copying does not keep it."""


def to_leaf(parameter: p.Parameter) -> Leaf:
    """Translate a choice (without its options) or a parameter that is not a container."""
    if isinstance(parameter, p.BaseChoice):
        return _Options(parameter)
    if isinstance(parameter, p.Data):
        return _Numbers(parameter)
    return _Standardized(parameter)


class _Options(Leaf):
    """The index of the chosen option, for each repetition."""

    def __init__(self, choice: p.BaseChoice) -> None:
        count = len(choice)
        index = Int(0, count - 1) if internals.is_ordered(choice) else Categorical(range(count))
        size = choice.indices.dimension
        self.variables = [index] * (size // count if isinstance(choice, p.Choice) else size)
        raw = internals.raw(choice.indices).reshape(len(self.variables), -1)
        if isinstance(choice, p.Choice):  # setting its value only makes that option likelier
            self.has_guess = bool((raw != raw[:, :1]).any())
        else:
            self.has_guess = bool((np.abs(raw) > 1e-9).any())

    def write(self, parameter: p.BaseChoice, numbers: Array) -> None:
        indices = numbers.astype(int)
        if isinstance(parameter, p.Choice):
            chosen = indices[:, None] == np.arange(len(parameter))
            internals.set_raw(parameter.indices, _CERTAIN * chosen)
        else:
            parameter.indices.value = indices

    def read(self, parameter: p.BaseChoice) -> Array:
        return np.ravel(parameter.indices.value)

    def write_guess(self, parameter: p.BaseChoice) -> None:
        if self.has_guess and isinstance(parameter, p.Choice):
            logits = internals.raw(parameter.indices).reshape(len(self.variables), -1)
            self.write(parameter, logits.argmax(axis=1))


class _Numbers(Leaf):
    """An array or a scalar: its raw data, or its values if they are integers on a known scale."""

    def __init__(self, data: p.Data) -> None:
        low, high = internals.raw_bounds(data)
        start, sigma = internals.raw(data).clip(low, high), internals.raw_sigma(data)
        if (unusable := sigma[~(np.isfinite(sigma) & (sigma > 0))]).size:
            raise ValueError(
                f"parametrization needs a positive, finite sigma, and {data.name} has "
                f"{unusable[0]}. For an open end, give None as the bound."
            )
        limit = _WIDE_IF_FULL_RANGE if internals.samples_full_range(data) else _WIDE
        boxed = high / 2 - low / 2 <= limit / 2 * sigma
        middle = np.where(boxed, low, 0) / 2 + np.where(boxed, high, 0) / 2
        self.has_guess = bool(((start != 0) & (np.abs(start - middle) > 1e-9 * sigma)).any())

        self._base = internals.log_base(data) if data.integer and boxed.all() else None
        first, last = _integer_range(low, high, self._base)
        self._whole = (
            data.integer
            and (self._base is not None or internals.is_linear(data))
            and bool((first <= last).all())
            and bool((np.maximum(-first, last)[boxed] <= _LARGEST_INT).all())
        )
        if self._whole:
            low, high = (np.where(boxed, *ends) for ends in ((first, low), (last, high)))
        columns = (low, high, start, sigma, boxed)
        self.variables = list(map(self._variable, *(column.tolist() for column in columns)))

    def write(self, parameter: p.Data, numbers: Array) -> None:
        if self._whole and self._base is not None:
            numbers = np.log(numbers) / np.log(self._base)
        internals.set_raw(parameter, numbers)

    def read(self, parameter: p.Data) -> Array:
        return np.ravel(parameter.value) if self._whole else internals.raw(parameter)

    def _variable(
        self, low: float, high: float, start: float, sigma: float, boxed: bool
    ) -> Variable:
        if not boxed:
            radius = max(_START_SIGMAS * sigma, 1.0 if self._whole else 0.0)
            return Open(start, radius, low, high, integer=self._whole)
        if self._whole:
            return Int(int(low), int(high), log=self._base is not None)
        return Float(low, high)


def _integer_range(low: Array, high: Array, base: float | None) -> tuple[Array, Array]:
    """The first and last integer value that raw bounds allow, on a linear or a log scale."""
    if base is not None:  # rounded, since the exponent blurs whole bounds
        low, high = np.sort(base ** np.array([low, high]), axis=0).round(6)
        low = np.maximum(low, 1)
    return np.ceil(low), np.floor(high)


class _Standardized(Leaf):
    """A parameter of the user's own class, through its standardized data."""

    def __init__(self, parameter: p.Parameter) -> None:
        self._reference = parameter
        self.variables = [Open(0.0, _START_SIGMAS)] * parameter.dimension

    def write(self, parameter: p.Parameter, numbers: Array) -> None:
        parameter.set_standardized_data(numbers, reference=self._reference)

    def read(self, parameter: p.Parameter) -> Array:
        return parameter.get_standardized_data(reference=self._reference)

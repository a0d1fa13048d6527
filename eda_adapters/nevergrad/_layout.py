"""A whole parametrization as one space."""

from functools import reduce
from operator import getitem
from typing import Any, NamedTuple

import numpy as np
from nevergrad import p

from eda_adapters._checks import MAX_DIMENSION
from eda_adapters._state import Array
from eda_adapters.nevergrad._internals import children
from eda_adapters.nevergrad._leaves import Leaf, to_leaf
from eda_adapters.space._space import Space
from eda_adapters.space._variables import Variable


class _Part(NamedTuple):
    """A leaf, the keys that lead to it, its columns, and the option that it is inside, if any."""

    leaf: Leaf
    path: tuple[Any, ...]
    columns: slice
    inside: tuple[slice, int] | None


class Layout:
    """Converts between candidates and rows of numbers.

    Attributes
    ----------
    space : Space
    has_guess : bool
        Whether the user chose any initial value.
    """

    def __init__(self, parametrization: p.Parameter) -> None:
        self._parametrization = parametrization
        self._parts: list[_Part] = []
        self._variables: list[Variable] = []
        self._add(parametrization, (), None)
        self.space = Space(self._variables, "parametrization")
        self.has_guess = any(part.leaf.has_guess for part in self._parts)

    def candidate(self, numbers: Array) -> p.Parameter:
        """A new candidate at `numbers`. Inactive parameters keep their initial values."""
        child = self._parametrization.spawn_child()
        for leaf, path, columns, inside in self._parts:
            if inside is None or not np.isnan(numbers[columns]).any():
                leaf.write(reduce(getitem, path, child), numbers[columns])
        return child

    def guess(self) -> p.Parameter:
        """A new candidate at the initial value."""
        child = self._parametrization.spawn_child()
        for leaf, path, _, _ in self._parts:
            leaf.write_guess(reduce(getitem, path, child))
        return child

    def numbers(self, candidate: p.Parameter) -> Array:
        """Where `candidate` really is, with NaN for the parameters of options not chosen."""
        numbers = np.full(len(self._variables), np.nan)
        for leaf, path, columns, inside in self._parts:
            if inside is None or inside[1] in numbers[inside[0]]:
                numbers[columns] = leaf.read(reduce(getitem, path, candidate))
        return numbers

    def _add(
        self, parameter: p.Parameter, path: tuple[Any, ...], inside: tuple[slice, int] | None
    ) -> None:
        is_choice = isinstance(parameter, p.BaseChoice)
        if children(parameter) and not is_choice:
            for key, child in children(parameter).items():
                self._add(child, (*path, key), inside)
            return
        if not parameter.dimension:
            return
        if isinstance(parameter, p.Data) and parameter.dimension > MAX_DIMENSION:
            raise ValueError(
                f"parametrization has an array of {parameter.dimension:,} variables, above the "
                f"limit of {MAX_DIMENSION:,}"
            )
        leaf = to_leaf(parameter)
        columns = slice(len(self._variables), len(self._variables) + len(leaf.variables))
        self._parts.append(_Part(leaf, path, columns, inside))
        self._variables += leaf.variables
        if is_choice:
            for index, option in enumerate(parameter.choices):
                self._add(option, (*path, "choices", index), (columns, index))

"""Which lists of choices have an order that a search can use."""

import math
from collections.abc import Sequence
from itertools import pairwise
from numbers import Real
from typing import Any


def are_sorted_numbers(values: Sequence[Any]) -> bool:
    """Whether there are three or more numbers, rising or falling."""
    if len(values) < 3 or not all(map(is_number, values)):
        return False
    return all(a < b for a, b in pairwise(values)) or all(a > b for a, b in pairwise(values))


def is_number(value: Any) -> bool:
    """Whether `value` is a real number: neither NaN nor a bool."""
    return isinstance(value, Real) and not isinstance(value, bool) and not math.isnan(value)

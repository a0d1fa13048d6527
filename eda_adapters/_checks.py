"""Argument checks, and the limits beyond which a run is refused."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_DIMENSION = 10_000
#: For algorithms that factor a D x D matrix in every generation.
MAX_MATRIX_DIMENSION = 2_000
MAX_POPULATION = 1_000_000
#: Points times variables in one batch: 400 MB as float64.
MAX_BATCH_CELLS = 50_000_000


def check_int(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> int:
    """Return `value` as an int within [low, high]. A whole float, such as 1e5, is accepted."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be an integer, got {value!r}")
    if not isinstance(value, numbers.Integral) and not float(value).is_integer():
        raise ValueError(f"{name} must be a whole number, got {value!r}")
    whole = int(value) if isinstance(value, numbers.Integral) else int(float(value))
    if whole < low:
        raise ValueError(f"{name} must be at least {low:,}, got {whole:,}")
    if whole > high:
        raise ValueError(f"{name} must be at most {high:,}, got {whole:,}")
    return whole


def check_real(
    name: str,
    value: object,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    above: bool = False,
) -> float:
    """Return `value` as a finite float within [low, high], or (low, high] with `above`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, got {value!r}")
    try:
        real = float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large for a float") from None
    if math.isnan(real):
        raise ValueError(f"{name} must be a number, got NaN")
    if math.isinf(real):
        raise ValueError(f"{name} must be finite, got {real}")
    if real < low or real > high or (above and real == low):
        raise ValueError(f"{name} must lie in {'(' if above else '['}{low}, {high}], got {value!r}")
    return real


def check_floats(name: str, given: Any) -> NDArray[np.float64]:
    """Return `given` as an array of floats, with NaN for masked entries."""
    try:
        array = np.asarray(given)
        if array.dtype.kind in "USc" or (
            array.dtype.kind == "O" and None in array.ravel().tolist()
        ):
            raise TypeError(f"got {given!r}; use NaN for a failed evaluation")
        if isinstance(given, np.ma.MaskedArray):
            return np.ma.filled(given.astype(float), np.nan)
        return array.astype(float)
    except (TypeError, ValueError, OverflowError) as error:
        raise type(error)(f"{name} must be real numbers: {error}") from None


def check_flag(name: str, value: object) -> bool:
    """Return `value` as a bool."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse a `value` that is not one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, got {value!r}")


def check_batch(name: str, points: int, dimension: int) -> None:
    """Refuse a batch that would exhaust memory."""
    if points > MAX_POPULATION or points * dimension > MAX_BATCH_CELLS:
        raise ValueError(
            f"{name} is too large: {points:,} points of {dimension:,} variables exceed the limit "
            f"of {MAX_POPULATION:,} points or {MAX_BATCH_CELLS:,} numbers in a batch"
        )


def check_seed(name: str, seed: object) -> int:
    """Turn None, integers or a NumPy random source into a non-negative integer seed."""
    if isinstance(seed, list | tuple) or (isinstance(seed, np.ndarray) and seed.ndim):
        seed = np.random.SeedSequence([check_int(f"{name}[{i}]", s, 0) for i, s in enumerate(seed)])
    if seed is None:
        seed = np.random.default_rng()
    if isinstance(seed, np.random.RandomState):
        return int(seed.randint(2**63 - 1, dtype=np.int64))
    if isinstance(seed, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(seed).integers(2**63 - 1))
    return check_int(name, seed, 0)


def check_population(size: object, smallest: int) -> None:
    """Check an algorithm's `population_size`, which may be None."""
    if size is not None:
        check_int("population_size", size, smallest, MAX_POPULATION)

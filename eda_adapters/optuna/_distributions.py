"""Single values of Optuna's distributions: positions in a range, and draws without a model."""

import hashlib
import json
import math
import random
from collections.abc import Mapping
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

Range = FloatDistribution | IntDistribution

#: A value this many steps from a grid point is that point, with a rounding error.
ON_STEP = 1e-6


def digest(*parts: object) -> int:
    """A 63-bit hash that is the same in every process."""
    return int.from_bytes(hashlib.sha256(repr(parts).encode()).digest()[:8]) >> 1


def count_levels(distribution: BaseDistribution) -> float:
    """How many values there are; inf if continuous."""
    if not isinstance(distribution, Range):  # the usual kind first, as a failed check is slow
        assert isinstance(distribution, CategoricalDistribution)
        return len(distribution.choices)
    if distribution.step is None:
        return 1 if distribution.single() else math.inf
    return round((distribution.high - distribution.low) / distribution.step) + 1


def label(choice: Any) -> str:
    """A choice's name, which survives a storage's JSON (where a tuple becomes a list)."""
    return json.dumps(choice, default=lambda other: type(other).__name__, skipkeys=True)


def value_of_level(distribution: BaseDistribution, level: int) -> Any:
    """The value at position `level` of a discrete distribution."""
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices[level]
    assert isinstance(distribution, Range) and distribution.step is not None
    return min(distribution.low + level * distribution.step, distribution.high)


def level_of(distribution: BaseDistribution, value: Any) -> int | None:
    """The inverse of `value_of_level`: None if continuous, out of range or off the step."""
    number = distribution.to_internal_repr(value)
    if not isinstance(distribution, Range):
        return int(number)
    if distribution.step is None or not distribution.low <= number <= distribution.high:
        return None
    steps = (number - distribution.low) / distribution.step
    return round(steps) if abs(steps - round(steps)) <= ON_STEP else None


def value_at(distribution: Range, fraction: float) -> float:
    """The value that lies `fraction` of the way through the range, on its scale and its step."""
    low, high = _ends(distribution)
    value = low * (1 - fraction) + high * fraction
    if distribution.log:
        value = math.exp(value)
    if distribution.step is not None:
        steps = round((value - distribution.low) / distribution.step)
        value = distribution.low + steps * distribution.step
    elif (low := math.nextafter(distribution.low, math.inf)) < distribution.high:
        # Optuna's samplers never give a float's bound, and objectives rely on that: log(x), 1 / x.
        return min(max(value, low), math.nextafter(distribution.high, -math.inf))
    return min(max(value, distribution.low), distribution.high)


def fraction_of(distribution: Range, value: float) -> float:
    """The inverse of `value_at`. A value outside the range counts as the nearest end."""
    low, high = _ends(distribution)
    value = min(max(value, distribution.low), distribution.high)
    warped = math.log(value) if distribution.log else value
    return (warped / 2 - low / 2) / (high / 2 - low / 2) if high / 2 > low / 2 else 0.5


def draw(
    seed: int,
    number: int,
    name: str,
    distribution: BaseDistribution,
    earlier: Mapping[str, tuple[BaseDistribution, Any]],
) -> Any:
    """A uniform value for parameter `name` of trial `number`, which has the `earlier` ones.

    Discrete parameters are the shuffled digits of the trial's number, in a mixed radix. So workers
    that start together get different points of a small space before any of them has seen it.
    """
    if isinstance(distribution, Range):
        if not (math.isfinite(distribution.low) and math.isfinite(distribution.high)):
            raise ValueError(f"parameter {name!r} needs finite bounds, got {distribution}")
        if not _is_digit(distribution):
            return value_at(distribution, digest(seed, number, name) / 2**63)

    place, path = 1, []
    for other, (kind, value) in sorted(earlier.items()):
        place *= int(count_levels(kind)) if _is_digit(kind) else 1
        path.append((other, float(kind.to_internal_repr(value))))
    levels = int(count_levels(distribution))
    lap, digit = divmod(number // place, levels)
    shuffle = random.Random(digest(seed, name, path, lap))
    stride = shuffle.randrange(levels)
    while math.gcd(stride, levels) != 1:
        stride = shuffle.randrange(levels)
    return value_of_level(distribution, (digit * stride + shuffle.randrange(levels)) % levels)


def _is_digit(distribution: BaseDistribution) -> bool:
    """Whether there are finitely many values, all equally likely."""
    return not isinstance(distribution, Range) or not (distribution.log or not distribution.step)


def _ends(distribution: Range) -> tuple[float, float]:
    """The range on its own scale, half a step wider so that its end values get whole cells."""
    margin = (distribution.step or 0) / 2
    low, high = distribution.low - margin, distribution.high + margin
    return (math.log(low), math.log(high)) if distribution.log else (low, high)

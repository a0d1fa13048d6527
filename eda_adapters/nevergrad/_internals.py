"""What Nevergrad's objects hold but do not publish. Every use of their private names is here.

A `Data` parameter stores an array, its raw data, and passes it through layers (bounds, an exponent,
integer casting) to get its value. Sigma is a distance in raw data.
"""

from typing import Any

import numpy as np
from nevergrad import p
from nevergrad.optimization.multiobjective.core import HypervolumePareto, ParetoFront
from nevergrad.optimization.multiobjective.hypervolume import HypervolumeIndicator
from nevergrad.parametrization import _datalayers as layers
from nevergrad.parametrization.container import Container
from nevergrad.parametrization.utils import float_penalty

from eda_adapters._state import Array

#: What Nevergrad turns a single loss into if it is NaN, inf or larger.
CLIPPED_LOSS = 5e20
_MONOTONIC = (layers.Add, layers.Multiply, layers.Exponent)


def children(parameter: p.Parameter) -> dict[Any, p.Parameter]:
    """A container's parameters by key, in a fixed order; nothing for other parameters."""
    return dict(sorted(parameter._content.items())) if isinstance(parameter, Container) else {}


def is_ordered(choice: p.BaseChoice) -> bool:
    """Whether neighbouring options of a choice are alike."""
    return isinstance(choice, p.TransitionChoice) and choice._ref is None


def raw(data: p.Data) -> Array:
    """The raw data, flat."""
    return data._value.ravel()


def set_raw(data: p.Data, numbers: Array) -> None:
    """Replace the raw data of a fresh copy. Standardized data would round them."""
    data._value = numbers.reshape(data._value.shape).copy()


def raw_sigma(data: p.Data) -> Array:
    """Sigma for each of the raw data."""
    return _spread(data.sigma.value, data)


def raw_bounds(data: p.Data) -> tuple[Array, Array]:
    """The range of raw data that no layer clips or rejects, infinite where there is no limit.

    Bounds that squash (arctan, tanh, gaussian) or wrap (modulo) leave the raw data free.
    """
    low, high = _spread(-np.inf, data), _spread(np.inf, data)
    passed: list[Any] = []
    for layer in layers.Operation.filter_from(data):
        if isinstance(layer, _MONOTONIC):
            passed.append(layer)
        elif _is_limit(layer):
            ends = np.array(
                [_or(layer.bounds[0], -np.inf, data), _or(layer.bounds[1], np.inf, data)]
            )
            for earlier in reversed(passed):
                positive = isinstance(earlier, layers.Exponent)
                with np.errstate(divide="ignore"):
                    ends = earlier.backward(np.maximum(ends, 0) if positive else ends)
            ends = np.sort(ends.reshape(2, -1), axis=0)
            low, high = np.maximum(low, ends[0]), np.minimum(high, ends[1])
        else:
            break
    return low, high


def samples_full_range(data: p.Data) -> bool:
    """Whether Nevergrad's `sample` covers the bounds, as opposed to staying near the start."""
    return any(layer.uniform_sampling for layer in layers.BoundLayer.filter_from(data))


def is_linear(data: p.Data) -> bool:
    """Whether raw data within their bounds are the value, before any rounding."""
    return all(map(_is_limit, layers.Operation.filter_from(data)))


def log_base(data: p.Data) -> float | None:
    """The base, if the value is a base to the power of the raw data, before any rounding."""
    others = [layer for layer in layers.Operation.filter_from(data) if not _is_limit(layer)]
    return others[0]._base if [type(layer) for layer in others] == [layers.Exponent] else None


def cheap_violation(parameter: p.Parameter) -> float:
    """By how much a candidate breaks its cheap constraints, nested ones included."""
    own = sum(float_penalty(check(parameter.value)) for check in parameter._constraint_checkers)
    return own + sum(map(cheap_violation, children(parameter).values()))


def set_losses(candidate: p.Parameter, losses: Array) -> None:
    """Give a candidate its losses, as `tell` does."""
    if len(losses) == 1:
        candidate.loss = float(losses[0])
    else:
        candidate.loss, candidate._losses = 0.0, losses


def kept_candidates(pareto: HypervolumePareto) -> list[p.Parameter]:
    """The list in which Nevergrad's callbacks look for a front's candidates, to read or change."""
    return pareto._pf._pareto


def reference_point(pareto: HypervolumePareto, rng: np.random.RandomState) -> Array | None:
    """The `MultiobjectiveReference` that the optimizer with this `rng` was told, if any."""
    return pareto._upper_bounds if pareto._pf._rng is rng else None


def selector(front: list[p.Parameter], reference: Array, rng: np.random.RandomState) -> ParetoFront:
    """What picks Nevergrad's kinds of subset from `front`."""
    picker = ParetoFront(seed=rng)
    picker._pareto, picker._hypervolume = front, HypervolumeIndicator(reference)
    return picker


def _is_limit(layer: Any) -> bool:
    if isinstance(layer, layers.Bound):
        return layer._method in ("bouncing", "clipping")
    return type(layer) is layers.BoundLayer


def _or(bound: Any, default: float, data: p.Data) -> Array:
    return np.broadcast_to(default if bound is None else bound, data._value.shape)


def _spread(numbers: Any, data: p.Data) -> Array:
    return np.broadcast_to(np.asarray(numbers, dtype=float), data._value.shape).ravel()

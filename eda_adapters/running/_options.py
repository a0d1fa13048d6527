"""The settings of a run: `minimize`'s keywords and its `options`, merged and checked."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

from eda_adapters._checks import (
    MAX_POPULATION,
    check_choice,
    check_flag,
    check_int,
    check_real,
)
from eda_adapters.engine._algorithm import Algorithm


@dataclass
class Options:
    """See `minimize`. The last four fields are checked by the code that reads them."""

    maxfev: int | None = None
    maxiter: int | None = None
    tol: float | None = None
    patience: int | None = None
    eq_tol: float = 1e-4
    project: bool = True
    batch_size: int | None = None
    asynchronous: bool = False
    on_error: str = "raise"
    vectorized: bool = False
    disp: bool = False
    checkpoint: str | os.PathLike[str] | None = None
    checkpoint_interval: float | None = None
    rng: Any = None
    workers: Any = 1
    integrality: Any = None
    radius: Any = None


_DEFAULTS = {field.name: field.default for field in fields(Options)}
#: What SciPy's own methods call the same thing.
_ALIASES = {"maxfun": "maxfev", "seed": "rng", "ftol": "tol"}


def read_options(algorithm: Algorithm, options: Any, **keywords: Any) -> Options:
    """Merge `options` with `minimize`'s `keywords`. None stands for the default."""
    given = canonical(algorithm, options)
    for name, value in keywords.items():
        default = _DEFAULTS[name]
        if value is None or (type(value) is type(default) and value == default):
            continue
        if name in given:
            raise TypeError(f"{name} was given twice: as an argument and in options")
        given[name] = value
    checked = {k: _CHECKS[k](k, value) if k in _CHECKS else value for k, value in given.items()}
    return Options(**checked)


def canonical(algorithm: Algorithm, options: Any) -> dict[str, Any]:
    """`options` under their own names, without those that are None."""
    if options is None:
        return {}
    if not isinstance(options, Mapping):
        raise TypeError(f"options must be a dict, got {options!r}")
    given: dict[str, Any] = {}
    for key, value in options.items():
        name = _ALIASES.get(key, key)
        if name not in _DEFAULTS:
            raise TypeError(_unknown(algorithm, key))
        if value is not None:
            if name in given:
                raise TypeError(f"{name} was given twice in options, under two of its names")
            given[name] = value
    return given


def is_known(algorithm: Algorithm, key: str) -> bool:
    """Whether `key` names an option, or a setting of `algorithm`."""
    return key in _DEFAULTS or key in _ALIASES or any(key == f.name for f in fields(algorithm))


def _unknown(algorithm: Algorithm, key: object) -> str:
    if key in {field.name for field in fields(algorithm)}:
        example = f"{type(algorithm).__name__}({key}=...)"
        return f"{key!r} is a setting of the algorithm, not an option: pass {example} as the method"
    return f"unknown option {key!r}: choose from {', '.join(_DEFAULTS)}"


def _check_disp(name: str, value: object) -> bool:
    return bool(value) if isinstance(value, int) else check_flag(name, value)  # SciPy takes disp=1


def _check_limit(name: str, value: object) -> int | None:
    return None if isinstance(value, float) and value == math.inf else check_int(name, value, 1)


def _check_on_error(name: str, value: object) -> object:
    check_choice(name, value, ("raise", "rank_last"))
    return value


def _check_path(name: str, value: object) -> object:
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be a path, got {value!r}")
    return value


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "maxfev": _check_limit,
    "maxiter": _check_limit,
    "tol": partial(check_real, low=0),
    "patience": partial(check_int, low=1),
    "eq_tol": partial(check_real, low=0),
    "batch_size": partial(check_int, low=1, high=MAX_POPULATION),
    "project": check_flag,
    "asynchronous": check_flag,
    "on_error": _check_on_error,
    "vectorized": check_flag,
    "disp": _check_disp,
    "checkpoint": _check_path,
    "checkpoint_interval": partial(check_real, low=0),
}

"""The settings of a run, checked."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from eda_adapters._checks import (
    MAX_POPULATION,
    check_choice,
    check_flag,
    check_int,
    check_real,
)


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

    def __post_init__(self) -> None:
        for name, check in _CHECKS.items():
            if (value := getattr(self, name)) is not None:
                setattr(self, name, check(name, value))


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

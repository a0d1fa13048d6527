"""SciPy's two ways to call a callback."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from eda_adapters._warnings import warn
from eda_adapters.running._loop import Watcher
from eda_adapters.running.state._endings import CALLBACK, Ending
from eda_adapters.running.state._run import Run
from eda_adapters.scipy._mistakes import POINTER


def takes_result(callback: Any) -> bool:
    """Whether `callback` asks for an `OptimizeResult`, by the name of its only parameter."""
    if not callable(callback):
        raise TypeError(f"callback must be callable, got {callback!r}")
    try:
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except (TypeError, ValueError):  # some built-ins have no signature
        return False


def as_watcher(callback: Any, describe: Callable[[Run], OptimizeResult]) -> Watcher | None:
    """Follow a run as `scipy.optimize.minimize` does: only StopIteration ends it."""
    if callback is None:
        return None
    whole, warned = takes_result(callback), False

    def watch(run: Run) -> Ending | None:
        nonlocal warned
        result = describe(run)
        try:
            answer = callback(intermediate_result=result) if whole else callback(result.x)
        except StopIteration:
            return Ending(CALLBACK, "`callback` raised `StopIteration`.")
        if (answer is True or answer is np.True_) and not warned:
            warned = True
            warn(f"callback returned True, but only StopIteration ends this run: {POINTER}")
        return None

    return watch

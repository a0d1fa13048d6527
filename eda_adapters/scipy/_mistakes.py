"""Pointing those who call `minimize` like `differential_evolution` to `minimize_global`."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

POINTER = "minimize_global takes all of differential_evolution's arguments and conventions"
EVOLUTION_ONLY = (
    "strategy", "popsize", "mutation", "recombination", "polish", "init", "atol", "updating"
)  # fmt: skip
#: What `minimize` calls the others.
_RENAMED = {"func": "fun", "seed": "rng", "maxiter": "options={'maxiter': ...}, in batches"}

P = ParamSpec("P")
R = TypeVar("R")


def pointing_to_global(minimize: Callable[P, R]) -> Callable[P, R]:
    """Leave `minimize` its signature and its meaning, and add to its errors."""

    @wraps(minimize)
    def checked(*args: P.args, **kwargs: P.kwargs) -> R:
        for name in kwargs:
            if name in EVOLUTION_ONLY or name in _RENAMED:
                own = f" (it has {_RENAMED[name]})" if name in _RENAMED else ""
                raise TypeError(f"minimize has no argument {name!r}{own}: {POINTER}")
        if _needs_two(kwargs.get("callback")):
            raise TypeError(f"minimize calls callback with one argument, not two: {POINTER}")
        try:
            return minimize(*args, **kwargs)
        except TypeError as error:
            if isinstance(args[2] if len(args) > 2 else kwargs.get("args"), list):
                error.add_note(f"minimize unpacks args only if it is a tuple: {POINTER}.")
            raise

    return checked


def _needs_two(callback: Any) -> bool:
    try:
        parameters = inspect.signature(callback, follow_wrapped=False).parameters.values()
    except (TypeError, ValueError):
        return False
    return sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters) == 2

"""Warnings that point at the user's own call, however deep they arise."""

import inspect
import warnings

_INNER = ("eda_adapters.", "scipy.optimize._", "nevergrad.", "contextlib")


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn from the nearest frame outside the library."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith(_INNER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)

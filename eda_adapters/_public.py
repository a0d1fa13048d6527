"""Giving exported names their public path, which is what pickles then store."""

import sys
from inspect import isclass, isfunction


def publish(exporter: str, public_path: str = "eda_adapters") -> None:
    """Make the classes and functions that a module exports belong to `public_path`.

    They can then move between private modules without breaking what users have stored.
    """
    names = vars(sys.modules[exporter])
    for item in map(names.get, names["__all__"]):
        if isclass(item) or isfunction(item):
            item.__module__ = public_path

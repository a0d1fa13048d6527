"""Whether saved state fits the code that is running. It is a hash of the source, not a number that
someone must remember to raise."""

import hashlib
import inspect
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from eda_adapters._state import State, qualified_name
from eda_adapters._version import __version__

_PACKAGE = Path(__file__).parents[1]
_LAYERS = ("space", "models", "surrogates", "engine", "algorithms", "checkpoints")


@cache
def package_fingerprint() -> str:
    """A hash of all the code that holds a run's state, or of the version if there is no source."""
    files = sorted(file for layer in _LAYERS for file in (_PACKAGE / layer).rglob("*.py"))
    source = b"".join(file.read_bytes() for file in files).replace(b"\r\n", b"\n")
    return hashlib.sha256(source or __version__.encode()).hexdigest()


def class_fingerprints(classes: Iterable[type]) -> dict[str, str]:
    """Hashes of those `classes` that the package's fingerprint does not cover: a user's own."""
    layers = tuple(f"eda_adapters.{layer}." for layer in _LAYERS)
    return {
        qualified_name(cls): _hash_class(cls)
        for cls in classes
        if not cls.__module__.startswith(layers)
    }


def classes_match(saved: dict[str, str]) -> bool:
    """Whether the classes that had these fingerprints are defined, and unchanged."""
    return saved == class_fingerprints(State._classes[n] for n in saved if n in State._classes)


@cache
def _hash_class(cls: type) -> str:
    digest = hashlib.sha256()
    for base in cls.__mro__:
        if issubclass(base, State):
            digest.update(_source(base).encode())
    return digest.hexdigest()


def _source(cls: type) -> str:
    try:
        return inspect.getsource(cls)
    except (OSError, TypeError):  # typed at a prompt: the names that its methods use must do
        methods = filter(inspect.isfunction, vars(cls).values())
        return repr([method.__code__.co_names for method in methods])

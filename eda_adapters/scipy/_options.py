"""`minimize`'s keywords and its `options`, merged under their own names."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

from eda_adapters.engine._algorithm import Algorithm
from eda_adapters.running._options import Options
from eda_adapters.scipy._mistakes import EVOLUTION_ONLY, POINTER

_DEFAULTS = {f.name: f.default for f in fields(Options) if f.name not in ("atol", "period")}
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
    return Options(**given)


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


def refuse_options(algorithm: Algorithm, options: Any, names: Iterable[str], reason: str) -> None:
    """Refuse those of `minimize`'s options that another entry point cannot take."""
    given = canonical(algorithm, options)
    for name in names:
        if name in given:
            raise TypeError(f"options cannot have {name!r}, which {reason}")


def is_known(algorithm: Algorithm, key: str) -> bool:
    """Whether `key` names an option, or a setting of `algorithm`."""
    return key in _DEFAULTS or key in _ALIASES or any(key == f.name for f in fields(algorithm))


def _unknown(algorithm: Algorithm, key: object) -> str:
    if key in {field.name for field in fields(algorithm)}:
        example = f"{type(algorithm).__name__}({key}=...)"
        return f"{key!r} is a setting of the algorithm, not an option: pass {example} as the method"
    if key in EVOLUTION_ONLY:
        return f"unknown option {key!r}: {POINTER}"
    return f"unknown option {key!r}: choose from {', '.join(_DEFAULTS)}"

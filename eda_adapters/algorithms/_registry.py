"""The built-in algorithms by name."""

from eda_adapters.algorithms._aavseda import AAVSEDA
from eda_adapters.algorithms._auto._settings import AutoEDA
from eda_adapters.algorithms._edafl import EDAFL
from eda_adapters.algorithms._edcde import EDcDE
from eda_adapters.algorithms._gaea import GAEA
from eda_adapters.algorithms._gcmeda import GCMEDA
from eda_adapters.engine._algorithm import Algorithm

ALGORITHMS: dict[str, type[Algorithm]] = {
    "gaea": GAEA,
    "eda-fl": EDAFL,
    "gc-meda": GCMEDA,
    "edcde": EDcDE,
    "aavs-eda": AAVSEDA,
    "auto": AutoEDA,
}
DEFAULT = "auto"


def resolve(algorithm: Algorithm | str, argument: str = "algorithm") -> Algorithm:
    """Return `algorithm`, or the practical defaults of the one that it names."""
    if isinstance(algorithm, Algorithm):
        return algorithm
    if isinstance(algorithm, type) and issubclass(algorithm, Algorithm):
        raise TypeError(f"{argument} must be an instance: write {algorithm.__name__}()")
    if not isinstance(algorithm, str):
        raise TypeError(f"{argument} must be an Algorithm or a name, got {algorithm!r}")
    for name, cls in ALGORITHMS.items():
        if _simplify(algorithm) in (_simplify(name), _simplify(cls.__name__)):
            return cls()
    raise ValueError(f"unknown {argument} {algorithm!r}: choose from {', '.join(ALGORITHMS)}")


def _simplify(name: str) -> str:
    return name.lower().replace("-", "").replace("_", "")

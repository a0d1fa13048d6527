"""The engine that suits a problem. Every host makes its engine here."""

from eda_adapters._checks import check_int
from eda_adapters.engine._algorithm import Algorithm
from eda_adapters.engine._engine import Engine
from eda_adapters.engine.noise._engine import NoisyEngine
from eda_adapters.engine.pareto._engine import ParetoEngine
from eda_adapters.space._space import Space

#: With more, nearly every point is non-dominated, and a front says little.
MAX_OBJECTIVES = 10


def check_objectives(count: object, algorithm: Algorithm, name: str = "n_objectives") -> int:
    """Refuse a number of objectives that `algorithm` cannot serve. Errors call it `name`."""
    number = check_int(name, count, 1)
    if number > MAX_OBJECTIVES:
        raise ValueError(
            f"{name} is {number}, above the limit of {MAX_OBJECTIVES} objectives: "
            "combine some, or make them constraints"
        )
    if number > 1 and algorithm.noisy is True:
        raise ValueError(
            f"noisy=True works with one objective only, and {name} is {number}: "
            "leave it out, and average repeated evaluations yourself"
        )
    return number


def create_engine(
    space: Space, algorithm: Algorithm, budget: int | None, seed: int, n_objectives: int = 1
) -> Engine:
    """A new engine for `n_objectives`."""
    n_objectives = check_objectives(n_objectives, algorithm)
    if n_objectives > 1:
        return ParetoEngine(space, algorithm, budget, seed, n_objectives)
    if algorithm.noisy is True:
        return NoisyEngine(space, algorithm, budget, seed)
    return Engine(space, algorithm, budget, seed)

"""Solvers for several objectives: ours through `Optimizer`, and pymoo's."""

from collections.abc import Callable
from functools import partial
from typing import Any

from eda_adapters import Optimizer
from eda_adapters.benchmarks.problems._fronts import Referee
from eda_adapters.benchmarks.solvers._solvers import ALGORITHMS, CLASS_NAMES

#: pymoo's default population, and the smaller one that serves better up to a budget.
_POPULATION, _SMALL_POPULATION, _SMALL_BUDGET = 100, 25, 2_000


def _ours(name: str, referee: Referee, seed: int) -> None:
    problem = referee.problem
    optimizer = Optimizer(
        problem.bounds,
        ALGORITHMS[name](),
        budget=referee.budget,
        seed=seed,
        n_objectives=problem.n_objectives,
    )
    while True:
        points = optimizer.ask()
        optimizer.tell(points, *referee(points))


def _pymoo(make: Callable[[int, int], Any], referee: Referee, seed: int) -> None:
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Refereed(Problem):
        def _evaluate(self, points: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"], out["G"] = referee(points)

    given = referee.problem
    problem = Refereed(
        n_var=len(given.bounds),
        n_obj=given.n_objectives,
        n_ieq_constr=given.n_constraints,
        xl=given.bounds[:, 0],
        xu=given.bounds[:, 1],
    )
    size = _SMALL_POPULATION if referee.budget <= _SMALL_BUDGET else _POPULATION
    minimize(problem, make(size, given.n_objectives), ("n_eval", referee.budget), seed=seed)


def _nsga2(size: int, n_objectives: int) -> Any:
    from pymoo.algorithms.moo.nsga2 import NSGA2

    return NSGA2(pop_size=size)


def _sms_emoa(size: int, n_objectives: int) -> Any:
    from pymoo.algorithms.moo.sms import SMSEMOA

    return SMSEMOA(pop_size=size)


def _nsga3(size: int, n_objectives: int) -> Any:
    """With the fewest of Das and Dennis's directions that make a population of `size`."""
    from pymoo.algorithms.moo.nsga3 import NSGA3
    from pymoo.util.ref_dirs import get_reference_directions

    partitions = 1
    while True:
        directions = get_reference_directions("das-dennis", n_objectives, n_partitions=partitions)
        if len(directions) >= size:
            return NSGA3(directions)
        partitions += 1


Solver = Callable[[Referee, int], None]
PEERS: dict[str, Solver] = {
    "nsga2": partial(_pymoo, _nsga2),
    "sms-emoa": partial(_pymoo, _sms_emoa),
    "nsga3": partial(_pymoo, _nsga3),
}
SOLVERS: dict[str, Solver] = {
    **{name: partial(_ours, name) for name in CLASS_NAMES},
    **{name: partial(_ours, name) for name in ("auto-no-surrogate", "auto-no-restarts")},
    **PEERS,
}

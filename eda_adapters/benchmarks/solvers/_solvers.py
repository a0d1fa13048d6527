"""The tables of solvers. A new entry here is a new choice for ``--solvers``.

An entry of `ALGORITHMS` runs through `minimize` under its name, and an entry of `SAMPLERS` runs
through Optuna. Names become file names.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import eda_adapters
from eda_adapters.benchmarks.problems._objective import Objective, Solver
from eda_adapters.benchmarks.solvers import _peers

CLASS_NAMES = {
    "auto": "AutoEDA",
    "gaea": "GAEA",
    "eda-fl": "EDAFL",
    "gc-meda": "GCMEDA",
    "edcde": "EDcDE",
    "aavs-eda": "AAVSEDA",
}
FIVE = [name for name in CLASS_NAMES if name != "auto"]


def practical(name: str, **settings: Any) -> Callable[[], Any]:
    """Return a function that makes the named algorithm at its practical defaults."""
    return lambda: getattr(eda_adapters, CLASS_NAMES[name])(**settings)


def paper(name: str, **settings: Any) -> Callable[[], Any]:
    """Return a function that makes the named algorithm as it was published."""
    return lambda: getattr(eda_adapters, CLASS_NAMES[name]).paper(**settings)


def through_minimize(make_algorithm: Callable[[], Any]) -> Solver:
    """Return a solver that gives the algorithm to `eda_adapters.minimize`."""

    def run(objective: Objective, seed: int) -> None:
        eda_adapters.minimize(
            lambda columns: objective.batch(columns.T),
            bounds=objective.bounds,
            method=make_algorithm(),
            maxfev=objective.budget,
            rng=seed,
            vectorized=True,
        )

    return run


def through_optuna(make_sampler: Callable[[int], Any], open_trials: int = 1) -> Solver:
    """Return a solver that keeps ``open_trials`` running and finishes them in a random order."""

    def run(objective: Objective, seed: int) -> None:
        study = quiet_study(make_sampler(seed))
        rng = np.random.default_rng(seed)
        box = {f"x{i}": pair for i, pair in enumerate(objective.bounds.tolist())}
        running: list[tuple[Any, list[float]]] = []
        while True:
            while len(running) < open_trials:
                trial = study.ask()
                running.append((trial, [trial.suggest_float(name, *box[name]) for name in box]))
            trial, x = running.pop(rng.integers(len(running)))
            study.tell(trial, objective(x))

    return run


def quiet_study(sampler: Any) -> Any:
    """Return an in-memory study that logs only errors."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    return optuna.create_study(sampler=sampler)


def _optuna_sampler(class_name: str, seed: int) -> Any:
    import optuna

    return getattr(optuna.samplers, class_name)(seed=seed)


def _our_sampler(name: str, seed: int) -> Any:
    class_name = "EDASampler" if name == "auto" else f"{CLASS_NAMES[name]}Sampler"
    return getattr(eda_adapters, class_name)(seed=seed)


def _sampler_of(make_algorithm: Callable[[], Any], seed: int) -> Any:
    return eda_adapters.EDASampler(algorithm=make_algorithm(), seed=seed)


ALGORITHMS: dict[str, Callable[[], Any]] = {
    **{name: practical(name) for name in CLASS_NAMES},
    **{f"{name}-no-surrogate": practical(name, surrogate=False) for name in CLASS_NAMES},
    "auto-no-coordinates": practical("auto", coordinate_search=False),
    "auto-no-local": practical("auto", local_search=False),
    "auto-no-small": practical("auto", small_restarts=False),
    "auto-no-restarts": practical("auto", restarts=False),
}

PEERS: dict[str, Solver] = {
    "lq-cma-es": _peers.lq_cma_es,
    "bipop-cma-es": _peers.bipop_cma_es,
    "scipy-de": _peers.differential_evolution,
    "dual-annealing": _peers.dual_annealing,
    "l-shade": _peers.lshade,
    "random": _peers.random_search,
}
#: Peers that do not look at the budget, so that the start of a long run is a short run.
ANYTIME = {"lq-cma-es", "bipop-cma-es", "scipy-de", "dual-annealing", "random"}

SOLVERS: dict[str, Solver] = {
    **{name: through_minimize(make) for name, make in ALGORITHMS.items()},
    **PEERS,
}

#: Functions from a seed to a sampler. None is told the number of trials.
PEER_SAMPLERS: dict[str, Callable[[int], Any]] = {
    "tpe": partial(_optuna_sampler, "TPESampler"),
    "cma-es": partial(_optuna_sampler, "CmaEsSampler"),
    "random": partial(_optuna_sampler, "RandomSampler"),
    "gp": partial(_optuna_sampler, "GPSampler"),
}
SAMPLERS: dict[str, Callable[[int], Any]] = {
    **{name: partial(_sampler_of, make) for name, make in ALGORITHMS.items()},
    **{name: partial(_our_sampler, name) for name in CLASS_NAMES},
    **PEER_SAMPLERS,
}

"""Other libraries' optimizers. Each starts at random and restarts until it is stopped.

The two from pycma are set up as their author runs them on BBOB: a start in the middle 80% of the
box, a step of a fifth of its width, and no bounds, so they may also evaluate outside the box.
"""

import warnings
from typing import Any

import numpy as np
from scipy import optimize

from eda_adapters.benchmarks.problems._objective import Objective


def random_search(objective: Objective, seed: int) -> None:
    rng = np.random.default_rng(seed)
    low, high = objective.bounds.T
    while True:
        objective.batch(rng.uniform(low, high, (1000, objective.dimension)))


def differential_evolution(objective: Objective, seed: int) -> None:
    """SciPy's defaults, but for a tolerance that lets a run reach the last target."""
    rng = np.random.default_rng(seed)
    while True:
        optimize.differential_evolution(
            objective, objective.bounds, maxiter=10**9, tol=0, atol=1e-10, rng=rng
        )


def vectorized_differential_evolution(objective: Objective, seed: int) -> None:
    """SciPy's fastest form, a call per generation: the yardstick for time per evaluation."""
    rng = np.random.default_rng(seed)
    while True:
        optimize.differential_evolution(
            lambda columns: objective.batch(columns.T),
            objective.bounds,
            maxiter=10**9,
            tol=0,
            polish=False,
            vectorized=True,
            updating="deferred",
            rng=rng,
        )


def dual_annealing(objective: Objective, seed: int) -> None:
    rng = np.random.default_rng(seed)
    while True:
        optimize.dual_annealing(objective, objective.bounds, rng=rng)


def lshade(objective: Objective, seed: int) -> None:
    """minionpy's L-SHADE, at its authors' settings: the population starts at 18 D."""
    import minionpy

    rng = np.random.default_rng(seed)
    while True:
        optimizer = minionpy.LSHADE(
            lambda points: objective.batch(points).tolist(),
            [tuple(pair) for pair in objective.bounds.tolist()],
            maxevals=objective.budget - objective.evaluations,
            seed=_draw_seed(rng),
            options={"population_size": 18 * objective.dimension, "x_tol": 1e-13},
        )
        try:
            optimizer.optimize()
        except RuntimeError:  # minionpy turns every exception of the objective into this.
            objective.stop_if_finished()
            raise


def lq_cma_es(objective: Objective, seed: int) -> None:
    _run_pycma("fmin_lq_surr2", objective, seed)


def bipop_cma_es(objective: Objective, seed: int) -> None:
    _run_pycma("fmin2", objective, seed, bipop=True)


def _run_pycma(function: str, objective: Objective, seed: int, **arguments: Any) -> None:
    import cma

    rng = np.random.default_rng(seed)
    low, high = objective.bounds.T
    width = high - low
    with warnings.catch_warnings(action="ignore"):
        while True:
            getattr(cma, function)(
                objective,
                lambda: low + width * rng.uniform(0.1, 0.9, objective.dimension),
                0.2 * width.mean(),
                {"seed": _draw_seed(rng), "verbose": -9, "verb_log": 0, "verb_disp": 0},
                restarts=9,
                **arguments,
            )


def _draw_seed(rng: np.random.Generator) -> int:
    """Return a positive seed: pycma takes 0 to mean the clock."""
    return int(rng.integers(1, 2**30))

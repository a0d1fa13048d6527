"""Conventional differential evolution: the baseline of EDcDE's paper."""

import numpy as np
from scipy.optimize import differential_evolution

from eda_adapters.benchmarks.problems._objective import Objective


def classic_de(objective: Objective, seed: int) -> None:
    """SciPy's DE/rand/1/bin at that paper's settings: N = 150, F = 0.5 and CR = 0.6."""
    rng = np.random.default_rng(seed)
    low, high = objective.bounds.T
    differential_evolution(
        lambda columns: objective.batch(columns.T),
        objective.bounds,
        strategy="rand1bin",
        init=rng.uniform(low, high, (150, objective.dimension)),
        mutation=0.5,
        recombination=0.6,
        maxiter=objective.budget,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=rng,
    )

"""Every algorithm beside Nevergrad's CMA and TwoPointsDE, on its ArtificialFunction.

It prints the median loss after a small budget. Raise the budget and the repeats for firmer figures:

    python examples/nevergrad_benchmark.py --budget 1000 --repeats 11
"""

import argparse

import nevergrad as ng
import numpy as np
from nevergrad.functions import ArtificialFunction

import eda_adapters.nevergrad  # noqa: F401 - registers the optimizers

OPTIMIZERS = ["AutoEDA", "GAEA", "EDAFL", "GCMEDA", "EDcDE", "AAVSEDA", "CMA", "TwoPointsDE"]
FUNCTIONS = ["cigar", "rosenbrock", "rastrigin"]


def final_loss(optimizer_name: str, function_name: str, budget: int, seed: int) -> float:
    """One run. For a given seed, all optimizers meet the same shift and rotation."""
    function = ArtificialFunction(function_name, block_dimension=4, rotation=True)
    function.parametrization.random_state.seed(seed)
    function(np.zeros(4))  # the first call draws the shift and the rotation
    optimizer = ng.optimizers.registry[optimizer_name](function.parametrization, budget=budget)
    return function.evaluation_function(optimizer.minimize(function))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, default=100)
    parser.add_argument("--repeats", type=int, default=1)
    options = parser.parse_args()

    print(f"{'':12}" + "".join(f"{name:>12}" for name in FUNCTIONS))
    for optimizer in OPTIMIZERS:
        losses = [
            [final_loss(optimizer, name, options.budget, seed) for seed in range(options.repeats)]
            for name in FUNCTIONS
        ]
        print(f"{optimizer:12}" + "".join(f"{loss:12.3g}" for loss in np.median(losses, axis=1)))


if __name__ == "__main__":
    main()

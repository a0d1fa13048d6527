"""Nevergrad's noisy ArtificialFunctions, beside its TBPSA, NoisyDE and CMA.

The functions are those of Nevergrad's "noisy" experiment: rotated, shifted, and with symmetric or
dissymmetric noise that grows with the slope. Solvers are ranked on each run by the noiseless value
of their recommendation. AutoEDA is given no setting: the functions say that they are noisy.
"""

import warnings
from argparse import ArgumentParser, Namespace
from functools import partial
from itertools import product

import numpy as np
from scipy.stats import rankdata

from eda_adapters.benchmarks import _options, _report
from eda_adapters.benchmarks._runner import Job, Key, Result, Store

SOLVERS = dict.fromkeys(["AutoEDA", "TBPSA", "NoisyDE", "CMA"])
FUNCTIONS = ["sphere", "rosenbrock", "cigar", "hm"]
#: The experiment's noise level, and a mild one.
LEVELS = [10, 1]


def add_arguments(parser: ArgumentParser) -> None:
    _options.add_solvers(parser, SOLVERS)
    _options.add_seeds(parser, 3)
    add = partial(parser.add_argument, nargs="+", type=_options.positive, metavar="N")
    add("--budgets", help="evaluations per run (default: 500 5000, or 40 with --quick)")
    add("--levels", default=LEVELS, help="noise levels (default: 10 1)")
    add("--dimensions", help="(default: 2 20 200, or 2 with --quick)")


def _budgets(args: Namespace) -> list[int]:
    return args.budgets or ([40] if args.quick else [500, 5_000])


def _dimensions(args: Namespace) -> list[int]:
    return args.dimensions or ([2] if args.quick else [2, 20, 200])


def _keys(args: Namespace) -> list[Key]:
    problems = args.levels, _dimensions(args), FUNCTIONS[: 1 if args.quick else None], [0, 1]
    return list(product(_budgets(args), *problems, _options.seeds(args)))


def _run(
    solver: str, budget: int, level: int, dimension: int, name: str, dissymmetric: int, seed: int
) -> Result:
    import nevergrad as ng
    from nevergrad.functions import ArtificialFunction

    import eda_adapters.nevergrad  # noqa: F401 - registers the optimizers

    function = ArtificialFunction(
        name, dimension, noise_level=level, noise_dissymmetry=bool(dissymmetric), rotation=True
    )
    function.parametrization.random_state.seed([seed, level, FUNCTIONS.index(name), dissymmetric])
    function(np.zeros(dimension))  # draws the shift and the rotation, the same for every solver
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pycma warns that it cannot plot
        optimizer = ng.optimizers.registry[solver](function.parametrization, budget=budget)
        return {"loss": float(function.evaluation_function(optimizer.minimize(function)))}


def jobs(args: Namespace, store: Store) -> list[Job]:
    return [
        Job("noise-nevergrad", name, key, partial(_run, name, *key))
        for name in _options.choose("--solvers", args.solvers, SOLVERS)
        for key in _keys(args)
    ]


def report(args: Namespace, store: Store) -> list[str]:
    results = store.read_all("noise-nevergrad", SOLVERS)
    ranks = {
        key: rankdata([runs[key]["loss"] for runs in results.values()])
        for key in _keys(args)
        if results and all(key in runs for runs in results.values())
    }
    rows = []
    for budget in _budgets(args):
        for group in [(), *product(args.levels, _dimensions(args))]:
            chosen = [r for key, r in ranks.items() if key[: 1 + len(group)] == (budget, *group)]
            if chosen:
                label = "level {}, {}-D".format(*group) if group else "all"
                rows.append([budget, label, len(chosen), *np.mean(chosen, axis=0).tolist()])
    return [_report.table("Mean rank", ["Budget", "Functions", "Runs", *results], rows)]

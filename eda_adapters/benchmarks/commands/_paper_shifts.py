"""Run GC-mEDA and GC-EDA with their paper's optima shifted by several sizes.

The paper does not give its shifts. For a size of 20, each seed draws every coordinate of its shift
from the middle 20% of the box. Everything else is as in "paper gc-meda", whose size is 80 and whose
runs are shared.
"""

from argparse import ArgumentParser, Namespace

import numpy as np

from eda_adapters.benchmarks import _experiments, _options, _report, _significance
from eda_adapters.benchmarks._experiments import VARIANTS, Experiment
from eda_adapters.benchmarks._runner import Job, Store
from eda_adapters.benchmarks.commands import _paper

SIZES = [0, 10, 20, 40, 80]
NAMES = _experiments.island_experiment().solvers


def add_arguments(parser: ArgumentParser) -> None:
    _options.add_solvers(parser, NAMES)
    _options.add_seeds(parser, 10)
    parser.add_argument(
        "--sizes",
        nargs="+",
        type=int,
        choices=range(99),  # Rosenbrock's minimiser is 1% off centre, and must stay in the box.
        metavar="PERCENT",
        help=f"from 0 to 98 (default: {' '.join(map(str, SIZES))}, or 0 80 with --quick)",
    )


def _by_size(args: Namespace) -> dict[int, Experiment]:
    sizes = args.sizes or ([0, 80] if args.quick else SIZES)
    return {size: _experiments.island_experiment(size) for size in sorted(sizes)}


def jobs(args: Namespace, store: Store) -> list[Job]:
    return [
        _paper.make_job("paper", name, _paper.SOLVERS[name], experiment, case, seed)
        for seed in _options.seeds(args)
        for name in _options.choose("--solvers", args.solvers, NAMES)
        for experiment in _by_size(args).values()
        for case in experiment.cases
    ]


def report(args: Namespace, store: Store) -> list[str]:
    published = _experiments.published("gc-meda")
    results = {name: store.read("paper", name) for name in NAMES}
    seeds = _options.seeds(args)
    summary, details = [], []
    for size, experiment in _by_size(args).items():
        cases = experiment.cases
        errors = {
            name: {case: _paper.errors_of(results[name], experiment, case, seeds) for case in cases}
            for name in NAMES
        }
        runs = min(len(found) for name in NAMES for found in errors[name].values())
        if not runs:
            continue
        matched = [
            sum(
                published[VARIANTS[name][0], case._replace(suite="shifted")].is_matched_by(e.mean())
                for case, e in errors[name].items()
            )
            for name in NAMES
        ]
        outcomes = []
        for case in experiment.longest(cases):
            both = [errors[name][case] for name in NAMES]
            test = _significance.on_one_function(*both)
            outcomes.append(test.outcome)
            figures = [x for e in both for x in (e.mean(), np.median(e), int((e == 0).sum()))]
            details.append([f"{size}%", case.problem, *figures, test.p, test.outcome])
        summary.append([f"{size}%", runs, *matched, *map(outcomes.count, _significance.OUTCOMES)])

    labels = [VARIANTS[name][0] for name in NAMES]
    return [
        _report.table(
            "Published rows matched, of 10, and functions on which GC-mEDA is better",
            ["Shift", "Runs", *labels, *map(str.capitalize, _significance.OUTCOMES)],
            summary,
            f"Published figures: {_experiments.credit('gc-meda')}.",
        ),
        _report.table(
            "Errors at 1,000,000 evaluations",
            [
                "Shift",
                "Problem",
                *(f"{label} {what}" for label in labels for what in ("mean", "median", "solved")),
                "p",
                "GC-mEDA is",
            ],
            details,
        ),
    ]

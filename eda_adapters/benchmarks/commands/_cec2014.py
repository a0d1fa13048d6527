"""Rank AutoEDA, the published AAVS-EDA and L-SHADE on CEC2014, at 30-D and 300,000 evaluations.

Solvers are ranked on each function by mean error; errors below 1e-8 count as 0, and ties share a
rank. The runs of aavs-eda-paper are shared with the command "paper aavs-eda".
"""

from argparse import ArgumentParser, Namespace

import numpy as np
from scipy.stats import rankdata

from eda_adapters.benchmarks import _options, _report
from eda_adapters.benchmarks._experiments import CEC2014, Case
from eda_adapters.benchmarks._runner import Job, Store
from eda_adapters.benchmarks.commands import _paper
from eda_adapters.benchmarks.solvers import _solvers

PUBLISHED = "aavs-eda-paper"
SOLVERS = {**_solvers.SOLVERS, PUBLISHED: _paper.SOLVERS[PUBLISHED]}
DEFAULT = ["auto", PUBLISHED, "l-shade"]


def add_arguments(parser: ArgumentParser) -> None:
    _options.add_solvers(parser, SOLVERS, " ".join(DEFAULT))
    _options.add_seeds(parser, 5)
    parser.add_argument(
        "--problems", nargs="+", metavar="NAME", help="of f1 to f30 (default: all, or 3 if --quick)"
    )


def _cases(args: Namespace) -> list[Case]:
    default = ["f1", "f9", "f17"] if args.quick else []
    chosen = _options.choose("--problems", args.problems, CEC2014.problems, default)
    return [case for case in CEC2014.cases if case.problem in chosen]


def jobs(args: Namespace, store: Store) -> list[Job]:
    return [
        _paper.make_job(
            "paper" if name == PUBLISHED else "cec2014", name, SOLVERS[name], CEC2014, case, seed
        )
        for seed in _options.seeds(args)
        for name in _options.choose("--solvers", args.solvers, SOLVERS, DEFAULT)
        for case in _cases(args)
    ]


def report(args: Namespace, store: Store) -> list[str]:
    cases = _cases(args)
    results = store.read_all("cec2014", SOLVERS) | {PUBLISHED: store.read("paper", PUBLISHED)}
    errors = {
        name: [_paper.errors_of(runs, CEC2014, case, _options.seeds(args)) for case in cases]
        for name, runs in results.items()
    }
    runs = {name: min(map(len, found)) for name, found in errors.items()}
    names = [name for name in errors if runs[name]]
    if not names:
        return ["No solver has a run on every function yet."]
    means = np.array([[found.mean() for found in errors[name]] for name in names])
    # Runs that end in the same local minimum differ only by rounding: let them tie.
    ranks = rankdata([[float(f"{mean:.6g}") for mean in row] for row in means], axis=0)
    return [
        _report.table(
            "Mean rank",
            ["Solver", "Runs per function", "Mean rank", "Best or tied on"],
            (
                [name, runs[name], f"{row.mean():.2f}", int((row == ranks.min(0)).sum())]
                for name, row in zip(names, ranks, strict=True)
            ),
            f"Over {len(cases)} functions, for solvers that have run them all. Lower is better.",
        ),
        _report.table(
            "Mean error",
            ["Function", *names],
            ([case.problem, *row] for case, row in zip(cases, means.T, strict=True)),
        ),
    ]

"""Problems with inequalities from S2MPJ, at 500 evaluations per variable, beside five peers.

Solvers start from the problem's own point, and see linear constraints as functions like the
others. A problem is solved by a point that breaks the constraints by at most 1e-6 in all, and whose
value is within 1e-4, relatively or absolutely, of the best such point of any stored solver.
"""

from argparse import ArgumentParser, Namespace
from functools import partial

from eda_adapters.benchmarks import _options, _report
from eda_adapters.benchmarks._runner import Job, Result, Store
from eda_adapters.benchmarks.problems._constrained import s2mpj, s2mpj_names, solve
from eda_adapters.benchmarks.solvers._constrained import PEERS, SOLVERS

_PER_VARIABLE = 500
_CLOSE = 1e-4
#: Left out by default, as evaluating them takes longer than all the others together.
_SLOW = {"HS91", "HS117", "LUKVLI1", "LUKVLI17", "LUKVLI4C"}
_QUICK = ["HS21", "HS22"]


def add_arguments(parser: ArgumentParser) -> None:
    _options.add_solvers(parser, SOLVERS, "auto and the five peers")
    parser.add_argument("--problems", nargs="+", metavar="NAME", help="such as HS100")
    parser.add_argument(
        "--every",
        type=_options.positive,
        default=4,
        metavar="N",
        help="take every Nth problem in the order of their names (default: %(default)s)",
    )


def _names(args: Namespace) -> list[str]:
    default = _QUICK if args.quick else [n for n in s2mpj_names()[:: args.every] if n not in _SLOW]
    return _options.choose("--problems", args.problems, s2mpj_names(), default)


def _run(solver: str, name: str) -> Result:
    problem = s2mpj(name)
    return solve(SOLVERS[solver], problem, _PER_VARIABLE * len(problem.bounds), seed=0)


def jobs(args: Namespace, store: Store) -> list[Job]:
    return [
        Job("s2mpj", solver, (name,), partial(_run, solver, name))
        for solver in _options.choose("--solvers", args.solvers, SOLVERS, ["auto", *PEERS])
        for name in _names(args)
    ]


def report(args: Namespace, store: Store) -> list[str]:
    names = _names(args)
    values = {
        solver: {name: results[name,]["best"] for name in names if (name,) in results}
        for solver, results in store.read_all("s2mpj", SOLVERS).items()
    }
    rows = []
    for solver, found in values.items():
        best = {
            name: min(other[name] for other in values.values() if name in other) for name in found
        }
        missed = [n for n in found if not found[n] - best[n] <= _CLOSE * max(abs(best[n]), 1)]
        rows.append([solver, len(found), len(found) - len(missed), " ".join(missed)])
    return [_report.table("Problems solved", ["Solver", "Run", "Solved", "Not solved"], rows)]

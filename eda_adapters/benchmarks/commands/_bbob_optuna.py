"""BBOB through Optuna: our samplers beside TPE and CMA-ES, and with several trials open at once.

The score is that of the bbob command. No sampler is told the number of trials. A solver named
"...-8-open" keeps eight trials running and finishes them in a seeded random order.
"""

from argparse import ArgumentParser, Namespace

from eda_adapters.benchmarks import _options, _report
from eda_adapters.benchmarks._runner import Job, Store
from eda_adapters.benchmarks.commands import _bbob
from eda_adapters.benchmarks.commands._bbob import Cell
from eda_adapters.benchmarks.solvers._solvers import CLASS_NAMES, SAMPLERS, through_optuna

SHORT, LONG = Cell(5, 200), Cell(5, 1_000)
OPEN = "-8-open"
SOLVERS = {
    **{name: through_optuna(make) for name, make in SAMPLERS.items()},
    **{name + OPEN: through_optuna(SAMPLERS[name], open_trials=8) for name in CLASS_NAMES},
}
#: What runs in each cell unless --cells is given.
PLAN = {
    SHORT: [*CLASS_NAMES, "tpe", "cma-es", "random"],
    LONG: [*CLASS_NAMES, *(name + OPEN for name in CLASS_NAMES)],
}


def add_arguments(parser: ArgumentParser) -> None:
    _options.add_solvers(parser, SOLVERS, "all but gp and those without a surrogate")
    _bbob.add_problem_arguments(
        parser, "5/200 for serial studies, and 5/1000 for ours, serial and open; 5/50 with --quick"
    )


def _cells(args: Namespace) -> list[Cell]:
    return list(dict.fromkeys(args.cells or ([Cell(5, 50)] if args.quick else PLAN)))


def jobs(args: Namespace, store: Store) -> list[Job]:
    planned = []
    for name in _options.choose("--solvers", args.solvers, SOLVERS, PLAN[SHORT] + PLAN[LONG]):
        cells = _cells(args)
        if not (args.cells or args.quick):
            cells = [cell for cell in PLAN if name in PLAN[cell]] or [SHORT]
        stored = {} if args.fresh else store.read("bbob-optuna", name)
        # A sampler cannot know when its study ends, so the longest run serves the shorter ones.
        for cell in {cell.dimension: cell for cell in sorted(cells)}.values():
            served = _bbob.find_runs(stored, cell, anytime=True)
            planned += [
                _bbob.make_job("bbob-optuna", name, SOLVERS[name], cell, *pair)
                for pair in _bbob.problems(args)
                if pair not in served
            ]
    return planned


def report(args: Namespace, store: Store) -> list[str]:
    results = store.read_all("bbob-optuna", SOLVERS)
    gathered = _bbob.gather(args, results, _cells(args), anytime=results)
    rows = []
    for cell, by_solver in gathered.items():
        for name, runs in by_solver.items():
            peer = name.removesuffix(OPEN) if name.endswith(OPEN) else "tpe"
            if name != peer and (shared := runs.keys() & by_solver.get(peer, {}).keys()):
                ours, theirs = (
                    _bbob.mean_score({pair: by_solver[n][pair] for pair in shared}, cell.budget)
                    for n in (name, peer)
                )
                rows.append([cell, name, peer, _report.ratio(ours, theirs)])
    sections = _bbob.score_sections(args, gathered)
    sections.insert(1, _report.table("Ratios of scores", ["Cell", "Solver", "To", "Ratio"], rows))
    return sections

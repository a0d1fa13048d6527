"""The evidence for the papers' claims: rank tests, sizes of shift, and runs that end early."""

import math
from dataclasses import replace

import numpy as np
import pytest

from eda_adapters.benchmarks.__main__ import main
from eda_adapters.benchmarks._experiments import EXPERIMENTS, VARIANTS, island_experiment
from eda_adapters.benchmarks._runner import Job, Store
from eda_adapters.benchmarks._significance import Comparison, across_functions, on_one_function
from eda_adapters.benchmarks.commands._paper import make_job
from eda_adapters.benchmarks.problems._functions import sphere
from eda_adapters.benchmarks.problems._objective import Problem, cube, shifted, solve

FIVE = np.arange(1.0, 6)


def reported(command, errors, directory, capsys):
    """Store five runs for each solver and case, and return the rows of the command's report."""
    for (solver, case), five in errors.items():
        for seed, error in enumerate(five):
            Store(directory).write(Job("paper", solver, (*case, seed), dict), {"error": error})
    assert main([*command.split(), "--report-only", "--output", str(directory)]) == 0
    return [
        " ".join(line.replace("|", " ").split()) for line in capsys.readouterr().out.split("\n")
    ]


def test_the_rank_sum_test_counts_orderings():
    orderings = math.comb(10, 5)
    assert on_one_function(FIVE, FIVE + 5) == pytest.approx((1, 2 / orderings))
    assert on_one_function(FIVE + 5, FIVE).outcome == "worse"
    # One pair of 25 is lost, and two orderings at either end are as extreme.
    assert on_one_function(FIVE, FIVE + 3.5) == pytest.approx((23 / 25, 4 / orderings))
    assert on_one_function(FIVE[:3], FIVE[:3] + 5).outcome == "undecided"


@pytest.mark.parametrize(("first", "second"), [(1e-40, 1e-9), (300, 300 + 1e-9)])
def test_solved_runs_tie_and_so_do_runs_in_one_minimum(first, second):
    assert on_one_function(np.full(5, first), np.full(5, second)) == (0, 1)


def test_the_signed_rank_test_counts_signs_and_leaves_out_ties():
    leads = [Comparison(lead, 1) for lead in (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6)]
    assert across_functions(leads) == pytest.approx((0.3, 2 / 2**6))
    assert across_functions(leads[:-1]).outcome == "undecided"
    assert across_functions(leads[:1]) == (0, 1)


def test_a_paper_report_has_the_tests(tmp_path, capsys):
    cases = EXPERIMENTS["gaea"][0].cases[:8]
    errors = {("gaea-paper", case): FIVE for case in cases}
    errors |= {("aea", case): FIVE + 5 * (case.problem != "f1") for case in cases}
    rows = reported("paper gaea", errors, tmp_path, capsys)
    assert "cec2013 AEA 5 7 1 0 0.875 0.0156 better" in rows
    assert {"f1 0 1 undecided", "f2 1 0.00794 better"} <= set(rows)


def test_each_size_of_shift_is_compared_with_the_published_rows(tmp_path, capsys):
    errors = {}
    for size, error in [(10, 0.0), (80, 100.0)]:
        for case in island_experiment(size).cases:
            errors |= {("gc-meda-paper", case): 0 * FIVE, ("gc-eda", case): error * FIVE}
    rows = reported("paper-shifts", errors, tmp_path, capsys)
    assert {"10% 5 10 10 0 5 0", "80% 5 10 0 5 0 0"} <= set(rows)


@pytest.mark.parametrize("percent", [0, 10, 80])
def test_a_shift_fills_its_share_of_the_box(percent):
    shift = shifted(Problem(lambda X: X, cube(-100, 100, 500)), 0, percent).function(np.zeros(500))
    assert 0.95 * percent <= np.abs(shift).max() <= percent


@pytest.mark.parametrize("name", ["emna", "de"])
@pytest.mark.parametrize("seed", range(4))
def test_a_solver_does_not_start_from_the_random_numbers_of_the_shift(name, seed):
    box, seen = cube(-1, 1, 100), []
    shift = -shifted(Problem(lambda X: X, box), seed).function(np.zeros(100))
    solve(VARIANTS[name][1], Problem(lambda X: seen.extend(X) or sphere(X), box), 150, seed)
    assert np.corrcoef(shift, seen)[0, 1:].max() < 0.5


@pytest.mark.parametrize("name", ["emna", "univariate-eda"])
def test_a_collapsed_peer_ends_early_and_loses_nothing(name):
    experiment, solver = EXPERIMENTS["eda-fl"][1], VARIANTS[name][1]
    raised = Problem(lambda X: sphere(X - 1) + 7, cube(-5, 5, 3))
    experiment = replace(experiment, make_problem=lambda *_: raised, budgets=(60_000,))
    early = make_job("paper", name, solver, experiment, experiment.cases[0], 0).run()
    full = solve(solver, raised, 60_000, 0)
    assert early["evaluations"] < full["evaluations"] == 60_000
    assert early["error"] == pytest.approx(full["error"], rel=1e-10)

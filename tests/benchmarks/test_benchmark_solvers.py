import numpy as np
import pytest

from eda_adapters.benchmarks._experiments import VARIANTS
from eda_adapters.benchmarks.problems import _functions
from eda_adapters.benchmarks.problems._objective import (
    Finished,
    Objective,
    Problem,
    cube,
    score,
    solve,
)
from eda_adapters.benchmarks.solvers._solvers import (
    ANYTIME,
    PEERS,
    SAMPLERS,
    SOLVERS,
    through_optuna,
)

PACKAGES = {"lq-cma-es": "cma", "bipop-cma-es": "cma", "l-shade": "minionpy"}
LINE = Problem(lambda X: X[:, 0] + 7, cube(0, 1000, 1), minimum=7)


def points_of(solver, budget, seed=0):
    """Return every point that the function saw."""
    seen = []

    def function(X):
        seen.extend(X.tolist())
        return _functions.rastrigin(X - 1.3) + 1

    result = solve(solver, Problem(function, cube(-5, 5, 3)), budget, seed)
    assert result["evaluations"] == len(seen)
    return seen


def test_hits_name_the_evaluation_that_first_reached_each_target():
    objective = Objective(LINE, budget=10)
    objective.batch([[500], [np.nan], [90], [9]])
    assert objective([20]) == 27
    assert objective.hits == [3, 4, 4, 4, 4, 4]  # 100; then 63, 40, 25, 16 and 10.
    assert objective.error == 9
    assert score(objective.hits, 3) == pytest.approx(100 / 51)


def test_points_past_the_budget_do_not_count():
    objective = Objective(LINE, budget=2)
    with pytest.raises(Finished):
        objective.batch([[5], [4], [0]])
    with pytest.raises(Finished):
        objective([0])
    assert (objective.error, objective.evaluations) == (4, 2)


@pytest.mark.parametrize(("stop_below", "evaluations"), [(1e-8, 1), (-np.inf, 5)])
def test_a_solved_run_stops_unless_told_to_go_on(stop_below, evaluations):
    def solver(objective, seed):
        while True:
            objective([0])

    result = solve(solver, LINE, 5, 0, stop_below)
    assert (result["evaluations"], score(result["hits"], 5)) == (evaluations, 100)


@pytest.mark.parametrize("name", PEERS)
def test_a_peer_spends_exactly_its_budget_and_follows_its_seed(name, tmp_path, monkeypatch):
    pytest.importorskip(PACKAGES.get(name, "scipy"))
    monkeypatch.chdir(tmp_path)
    points = points_of(PEERS[name], 130)
    assert len(points) == 130
    assert points_of(PEERS[name], 130, seed=1) != points
    shorter = 70 if name in ANYTIME else 130
    assert points_of(PEERS[name], shorter) == points[:shorter]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", [name for name in SOLVERS if name not in PEERS])
def test_each_practical_solver_runs(name):
    assert len(points_of(SOLVERS[name], 25)) == 25


@pytest.mark.parametrize("name", VARIANTS)
def test_each_published_variant_runs(name):
    assert len(points_of(VARIANTS[name][1], 5500)) == 5500


@pytest.mark.parametrize("name", [name for name in SAMPLERS if name not in ("gp", "cma-es")])
def test_each_sampler_runs(name):
    assert len(points_of(through_optuna(SAMPLERS[name]), 12)) == 12


def test_open_trials_finish_out_of_order():
    serial = points_of(through_optuna(SAMPLERS["random"]), 37)
    shuffled = points_of(through_optuna(SAMPLERS["random"], open_trials=8), 30)
    numbers = [serial.index(point) for point in shuffled]
    assert numbers != sorted(numbers)
    assert all(number < finished + 8 for finished, number in enumerate(numbers))


def test_the_univariate_baseline_solves_a_separable_problem():
    problem = Problem(lambda X: _functions.elliptic(X - 1), cube(-5, 5, 5))
    assert solve(VARIANTS["univariate-eda"][1], problem, 10**5, 0)["error"] < 1e-8

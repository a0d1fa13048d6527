"""The constrained benchmarks' referee, problems and solvers."""

import numpy as np
import pytest

from eda_adapters.benchmarks.__main__ import main
from eda_adapters.benchmarks.problems._constrained import (
    ConstrainedProblem,
    Referee,
    bbob_constrained,
    solve,
)
from eda_adapters.benchmarks.problems._objective import Finished
from eda_adapters.benchmarks.solvers._constrained import PEERS, SOLVERS

#: The least of x @ x where x[0] + x[1] >= 1 is a half.
PLANE = ConstrainedProblem(lambda x: x @ x, lambda x: [1 - x.sum()], np.array([[-2, 3.0]] * 2), 0.5)


def test_a_point_counts_once_and_its_violation_is_part_of_its_error():
    referee = Referee(PLANE, 2)
    assert (referee.value([0, 0]), referee.constraints([0, 0]).tolist()) == (0, [1])
    assert (referee.hits, referee.best) == ([1] * 11, np.inf)  # the targets from 100 down to 1
    referee.value([0.5, 0.6])
    assert referee.hits[11:] == [2] * 4 and referee.best == pytest.approx(0.61)
    with pytest.raises(Finished):
        referee.value([1, 1])


@pytest.mark.parametrize("name", [*PEERS, "auto", "optuna-auto"])
def test_every_solver_approaches_a_known_optimum_within_its_budget(name):
    result = solve(SOLVERS[name], PLANE, 200, 0)
    assert len(result["hits"]) >= 15 and result["evaluations"] <= 200


def test_slsqp_reaches_the_optimum_that_coco_states():
    assert len(solve(SOLVERS["slsqp"], bbob_constrained(2, 1, 5), 200, 0)["hits"]) == 41


def test_the_s2mpj_command(tmp_path, capsys):
    command = ["s2mpj", "--problems", "HS22", "--solvers", "slsqp", "--output", str(tmp_path)]
    assert main(command) == 0
    assert "| slsqp  | 1   | 1 " in capsys.readouterr().out

import numpy as np
import pytest

from eda_adapters.benchmarks.__main__ import main
from eda_adapters.benchmarks.problems._noisy import NoisyObjective, score
from eda_adapters.benchmarks.problems._objective import Problem, cube


def rows(command, tmp_path, capsys):
    assert main([*command.split(), "--output", str(tmp_path)]) == 0
    lines = capsys.readouterr().out.splitlines()
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines if "|" in line][2:]


def test_the_score_counts_five_targets_a_decade():
    assert [score(error) for error in (101, 0.99, 0)] == pytest.approx([0, 100 * 11 / 26, 100])


def test_proportional_noise_scales_the_error_and_the_budget_holds():
    problem = Problem(lambda points: points[:, 0] + 50, cube(0, 9, 1), 50)
    objective = NoisyObjective(problem, "proportional", 2000, 0)
    factors = np.log((objective(np.full((2000, 1), 4.0)) - 50) / 4)
    assert (factors.mean(), factors.std()) == pytest.approx((0, 0.5), abs=0.03)
    with pytest.raises(RuntimeError, match="budget"):
        objective(np.zeros((1, 1)))


def test_noise(tmp_path, capsys):
    table = rows(
        "noise --cells 2/150 --functions 1 --instances 1 --noises additive", tmp_path, capsys
    )
    scores = {name: float(figure) for name, figure in table[:4]}
    assert scores["auto-noisy"] > 60 and set(scores) == {
        "auto-noisy",
        "auto",
        "cma-es",
        "lra-cma-es",
    }


def test_noise_coverage(tmp_path, capsys):
    table = rows("noise-coverage --seeds 1 --budget 30", tmp_path, capsys)
    assert len(table) == 6 and all(row[3].endswith("of 1") for row in table)


def test_noise_nevergrad(tmp_path, capsys):
    overall = rows("noise-nevergrad --quick", tmp_path, capsys)[0]
    assert sum(map(float, overall[3:])) == pytest.approx(1 + 2 + 3 + 4, abs=0.02)

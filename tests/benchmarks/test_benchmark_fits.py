"""The benchmarks of default runs, on a made-up file in the format of NIST's."""

import numpy as np
import pytest

from eda_adapters.benchmarks.__main__ import main
from eda_adapters.benchmarks.problems._nist import read_regression

#: The best line through (0, 1), (1, 3) and (2, 2) is 1.5 + 0.5 x, and misses by 0.5, 1 and 0.5.
LINE = """
Data:   1 Response
Model:  2 Parameters

        y = log[exp(b1)] +
            b2*x  +  e

  b1 =   1     3     1.5   0.1
  b2 =   2    -1     0.5   0.1

Residual Sum of Squares:    1.5E+00

Data:   y     x
       1E0   0E0
       3E0   1E0
       2E0   2E0
"""


def report(capsys, folder, *command):
    assert main([*command, "--quick", "--output", str(folder)]) == 0
    return " ".join(capsys.readouterr().out.split())


def test_a_file_gives_its_model_and_every_solver_fits_it(tmp_path, capsys):
    (tmp_path / "Line.dat").write_text(LINE)
    line = read_regression(tmp_path / "Line.dat")
    assert line.starts.tolist() == [[1, 2], [3, -1]]
    assert line(np.array([1.5, 0.5])) == pytest.approx(line.certified)
    text = report(capsys, tmp_path, "nist", "--data", str(tmp_path))
    assert all(f"{name} | 0 | 2 of 2 | 0 |" in text for name in ("auto", "nelder-mead", "cma-es"))


@pytest.mark.parametrize("model", ["open(b1)", "b1.real", "b1 +* x"])
def test_a_model_that_is_not_arithmetic_is_refused(model, tmp_path, capsys):
    (tmp_path / "Line.dat").write_text(LINE.replace("log[exp(b1)]", model))
    with pytest.raises(SystemExit):
        main(["nist", "--data", str(tmp_path), "--output", str(tmp_path)])
    assert "Line.dat cannot be read: its model" in capsys.readouterr().err


def test_default_runs_are_counted_with_and_without_integers(tmp_path, capsys):
    assert report(capsys, tmp_path, "defaults", "--solvers", "scipy-de").count(" of 1 (") == 2

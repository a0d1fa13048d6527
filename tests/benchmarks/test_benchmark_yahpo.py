"""The YAHPO benchmark, on a made-up scenario whose surrogate is a linear function."""

import json

import numpy as np
import optuna
import pytest
from onnx import TensorProto, helper, numpy_helper

from eda_adapters.benchmarks.__main__ import main
from eda_adapters.benchmarks._runner import Job, Store
from eda_adapters.benchmarks.commands import _yahpo as command
from eda_adapters.benchmarks.problems import _yahpo


@pytest.fixture
def folder(tmp_path):
    """Accuracy is epoch / 2 + 5 * num_layers + 20 * momentum percent, and a layer takes 7 s."""
    weights = np.zeros((8, 2), dtype="f4")
    weights[[0, 5, 3, 5], [1, 1, 1, 0]] = 0.5, 5, 20, 7
    inputs = [("x_cat", TensorProto.INT32, [None, 1]), ("x_cont", TensorProto.FLOAT, [None, 8])]
    graph = helper.make_graph(
        [helper.make_node("MatMul", ["x_cont", "weights"], ["output"])],
        "linear",
        [helper.make_tensor_value_info(*tensor) for tensor in inputs],
        [helper.make_tensor_value_info("output", TensorProto.FLOAT, [None, 2])],
        [numpy_helper.from_array(weights, "weights")],
    )
    model = helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 13)])
    parameters = [
        {"name": "OpenML_task_id", "type": "categorical", "choices": ["a", "b", "c"]},
        {"name": "momentum", "type": "uniform_float", "log": False, "lower": 0, "upper": 1},
        {"name": "num_layers", "type": "uniform_int", "log": True, "lower": 1, "upper": 5},
    ]
    files = {
        "config_space": {"hyperparameters": parameters, "conditions": []},
        "encoding": {"OpenML_task_id": {"a": 1, "b": 2, "c": 3, "unused": 5}},
    }
    (scenario := tmp_path / "lcbench").mkdir()
    (scenario / "model.onnx").write_bytes(model.SerializeToString())
    for name, content in files.items():
        (scenario / f"{name}.json").write_text(json.dumps(content))
    return tmp_path


def test_a_task_reads_the_surrogate_in_the_right_order(folder):
    assert _yahpo.task_codes(folder, "lcbench") == [1, 3]
    task, values = _yahpo.load(folder, "lcbench", 1), {"momentum": 0.5, "num_layers": 2}
    assert task.suggest(optuna.trial.FixedTrial(values)) == values
    assert task.evaluate(values) == pytest.approx((0.545, 14))
    assert task.learning_curve(values)[[0, -1]] == pytest.approx([0.79, 0.545])
    assert task.lowest_error() == pytest.approx(0.295)


def test_a_pruned_study_pays_for_every_epoch(folder, monkeypatch):
    reports, report = [], optuna.Trial.report
    monkeypatch.setattr(optuna.Trial, "report", lambda *a: reports.append(a[2]) or report(*a))
    monkeypatch.setattr(command, "TRAININGS", 8)
    errors = command.run("random", "hyperband", folder, "lcbench", 1, 0)["errors"]
    assert 8 * 50 <= len(reports) < 9 * 50
    assert reports.count(1) > 9 and len(errors) == 8 and errors[-1] < 1


def test_the_command_runs_and_needs_its_data(folder, capsys):
    options = f"yahpo --quick --scenarios lcbench --solvers random --output {folder}".split()
    assert main([*options, "--data", str(folder), "--modes", "8-open"]) == 0
    assert "| random  | 2 " in capsys.readouterr().out
    with pytest.raises(SystemExit):
        main(options)
    assert "--data must name a folder" in capsys.readouterr().err


def test_regret_is_a_geometric_mean_against_the_lowest_error_known(tmp_path, capsys):
    def put(solver, key, **result):
        Store(tmp_path).write(Job("yahpo", solver, key, dict), result | {"cpu_seconds": 1})

    put("reference", ("lcbench", 1), median=1.2, lowest=0.3)
    for seed, error in enumerate([0.298, 0.598]):
        put("tpe", ("lcbench", "serial", 1, seed), errors=[error] * 100)
    put("auto", ("lcbench", "serial", 1, 0), errors=[1.2] * 29 + [0.2] * 71)
    main(["yahpo", "--report-only", "--output", str(tmp_path)])
    rows = [line.replace("|", " ").split() for line in capsys.readouterr().out.splitlines()]
    assert ["tpe", "2", "0.2", "0.2", "0.2", "1", "1"] in rows
    assert ["auto", "1", "1", "0.002", "0.002", "30", "1"] in rows


def test_many_parameters_runs(tmp_path, capsys):
    assert main(f"many-parameters --quick --solvers auto --output {tmp_path}".split()) == 0
    assert "| auto    | 0 " in capsys.readouterr().out

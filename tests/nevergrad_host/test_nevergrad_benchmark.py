"""The optimizers in Nevergrad's benchmark machinery."""

import re
import sys
import types
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from nevergrad.functions import ArtificialFunction

import eda_adapters.nevergrad  # noqa: F401
from eda_adapters.algorithms._registry import ALGORITHMS

MANUAL = Path(__file__).parents[2] / "docs" / "nevergrad.md"


@pytest.fixture(scope="module")
def benchmark():
    """`nevergrad.benchmark` without its catalogue of experiments, which needs a heavy extra."""
    catalogue = types.ModuleType("nevergrad.benchmark.experiments")
    exported = ("registry", "Experiment")

    def from_xpbase(name):
        if name not in exported:
            raise AttributeError(name)
        return getattr(sys.modules["nevergrad.benchmark.xpbase"], name)

    catalogue.__getattr__ = from_xpbase
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, catalogue.__name__, catalogue)
        yield import_module("nevergrad.benchmark")


@pytest.mark.parametrize("name", [cls.__name__ for cls in ALGORITHMS.values()])
def test_experiment(benchmark, name):
    np.random.seed(0)  # noqa: NPY002 - Experiment's own seed needs torch
    function = ArtificialFunction("sphere", block_dimension=2)
    result = benchmark.Experiment(function, name, budget=60, num_workers=3).run()
    assert result["error"] == ""  # it reports failure here, and does not raise
    assert (result["optimizer_name"], result["elapsed_budget"]) == (name, 60)
    assert result["loss"] < 0.05


def test_the_plan_in_the_manual(benchmark, tmp_path):
    (plan,) = re.findall(r"```py\n(# plan\.py\n.*?)```", MANUAL.read_text(), re.DOTALL)
    (tmp_path / "plan.py").write_text(plan)
    core = import_module("nevergrad.benchmark.core")
    core.import_additional_module(tmp_path / "plan.py")
    table = core.compute("eda_plan", cap_index=2)
    assert table["optimizer_name"].tolist() == ["AutoEDA", "GAEA"]
    assert (table["error"] == "").all() and np.isfinite(table["loss"]).all()

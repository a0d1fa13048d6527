"""Nevergrad's own tests, run from the installed package against every algorithm.

They skip, or silently pass, optimizers by their name: any with "EDA" or "GA" in it, and most others
by a hash. So each algorithm runs under an alias, and must have been asked for points.
"""

import itertools
from functools import partial
from unittest import SkipTest

import nevergrad as ng
import numpy as np
import pytest
from nevergrad.optimization import test_optimizerlib as shipped
from nevergrad.optimization import test_suggest as shipped_suggest
from nevergrad.optimization.multiobjective import test_core as shipped_pareto

from eda_adapters.algorithms._registry import ALGORITHMS
from eda_adapters.nevergrad import EDAOptimizer, ParametrizedEDA

pytestmark = pytest.mark.filterwarnings("ignore::nevergrad.common.errors.NevergradWarning")
every_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS)


def passes_the_hashes(name):
    codes = list(map(ord, name))
    return sum(codes) % 4 == 0 and (7 + np.arange(len(codes)) @ codes) % 5 == 0


ALIAS = next(filter(passes_the_hashes, map("".join, itertools.product("uvwxyz", repeat=4))))


@pytest.fixture
def run(monkeypatch, algorithm):
    """Runs a shipped test on the algorithm's alias, and returns how many points it asked for."""
    asks, ask = [], EDAOptimizer.ask

    def counted(self):
        asks.append(self)
        return ask(self)

    def run(test):
        try:
            test(ALIAS)
        except SkipTest as skip:
            pytest.fail(f"Nevergrad skipped the test: {skip}")
        return len(asks)

    monkeypatch.setattr(EDAOptimizer, "ask", counted)
    monkeypatch.setattr(shipped, "long_name", lambda name: False)  # it skips at random
    ng.optimizers.registry.register_name(ALIAS, ParametrizedEDA(algorithm).set_name(ALIAS))
    np.random.seed(0)  # noqa: NPY002 - parametrizations take their seeds from it
    yield run
    ng.optimizers.registry.unregister(ALIAS)


@every_algorithm
def test_check_optimizer(run):
    assert run(lambda name: shipped.check_optimizer(ng.optimizers.registry[name])) >= 300


@every_algorithm
@pytest.mark.parametrize(
    ("test", "asks"),
    [
        (shipped.test_optimizers_minimal, 400),
        (shipped.test_infnan, 70),
        (shipped.test_parametrization_offset, 10),
        (shipped.test_uniform_sampling, 100),
        (shipped_suggest.test_suggest_optimizers, 7),
        (shipped_suggest.test_optimizers_suggest, 1),
    ],
)
def test_shipped(run, test, asks):
    assert run(test) == asks


@every_algorithm
def test_pickle(run, monkeypatch):
    """The shipped test asks for no point: it only dumps a new optimizer."""
    dumps, dump = [], EDAOptimizer.dump
    monkeypatch.setattr(EDAOptimizer, "dump", lambda *args: dumps.append(dump(*args)))
    run(shipped.test_optim_pickle)
    assert len(dumps) == 1


@every_algorithm
@pytest.mark.parametrize(
    ("test", "asks"),
    [
        (shipped.test_mo_constrained, 60),
        (shipped.test_mo_with_nan, 50),
        (shipped_pareto.test_optimizers_multiobjective, 2),
    ],
)
def test_several_objectives(run, test, asks):
    assert run(test) == asks


@every_algorithm
@pytest.mark.parametrize(
    ("test", "asks"),
    [
        (shipped_pareto.test_doc_multiobjective, 100),
        (partial(shipped_pareto.test_num_losses_error, (12, [3, 4])), 2),
        (partial(shipped_pareto.test_num_losses_error, ([3, 4], 12)), 2),
    ],
)
def test_several_objectives_in_place_of_cma(run, test, asks, monkeypatch):
    monkeypatch.setattr(ng.optimizers, "CMA", ng.optimizers.registry[ALIAS])
    assert run(lambda name: test()) == asks

"""SciPy's tests and examples of `differential_evolution`, from the installed package."""

import doctest
import inspect
import re
import warnings
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize, stats

from eda_adapters import minimize_global

with warnings.catch_warnings(action="ignore", category=pytest.PytestUnknownMarkWarning):
    from scipy.optimize.tests import test__differential_evolution as shipped

CASE = shipped.TestDifferentialEvolutionSolver
#: The others build `DifferentialEvolutionSolver` or its parts, and never call the function.
PUBLIC = [
    name
    for name, test in vars(CASE).items()
    if name.startswith("test_")
    and re.search(r" differential_evolution[(,]", inspect.getsource(test))
]
#: Tests that must fail, and the text of the first line at which they may.
DIFFERENT = {
    "test_intermediate_result": "assert res.fun < ref.fun",  # nothing is left to polish
    "test_strategy_fn": 'with pytest.raises(RuntimeError, match="strategy*")',  # it is not called
}
MISSES = {"test_L1": pytest.mark.xfail(reason="a run can end at a local minimum", strict=False)}


@pytest.fixture
def swapped(monkeypatch):
    calls = []

    def seeded(*args, **kwargs):
        calls.append(args)
        seed = {} if "rng" in kwargs or "seed" in kwargs else {"rng": 0}
        return minimize_global(*args, **kwargs | seed)

    monkeypatch.setattr(shipped, "differential_evolution", seeded)
    monkeypatch.setattr(optimize, "differential_evolution", seeded)
    yield
    assert calls, "minimize_global never ran"


@pytest.fixture
def case():
    case = CASE()
    case.setup_method()
    yield case
    case.teardown_method()


@pytest.mark.filterwarnings("ignore::RuntimeWarning:scipy.optimize.tests.*")
@pytest.mark.parametrize("name", [pytest.param(n, marks=MISSES.get(n, ())) for n in PUBLIC])
def test_shipped(name, case, swapped):
    if name not in DIFFERENT:
        getattr(case, name)()
        return
    with pytest.raises((AssertionError, pytest.fail.Exception)) as caught:
        getattr(case, name)()
    line = next(entry for entry in caught.traceback if entry.name == name)
    assert DIFFERENT[name] in str(line.statement)


@pytest.mark.parametrize("name", ["differential_evolution", "maxiter_stops_solve", "exp_runs"])
def test_shipped_that_only_call_solve(name, case, swapped, monkeypatch):
    def solver(*args, **kwargs):
        return SimpleNamespace(solve=partial(shipped.differential_evolution, *args, **kwargs))

    monkeypatch.setattr(shipped, "DifferentialEvolutionSolver", solver)
    getattr(case, f"test_{name}")()


def test_the_signature_is_the_same_but_for_added_keywords():
    theirs = inspect.signature(optimize.differential_evolution).parameters.values()
    ours = list(inspect.signature(minimize_global).parameters.values())
    assert [p.replace(annotation=p.empty) for p in ours[: len(theirs)]] == list(theirs)
    assert all(p.kind is p.KEYWORD_ONLY for p in ours[len(theirs) :])


EXAMPLES = doctest.DocTestParser().get_examples(optimize.differential_evolution.__doc__)


def test_the_docstrings_examples_give_its_answers(swapped):
    names, compared = {}, 0
    for example in EXAMPLES:
        if not example.want:
            exec(example.source, names)
            continue
        x, fun = eval(example.source, names)
        their_x, their_fun = eval(example.want, {"array": np.array})
        np.testing.assert_allclose(x, their_x, atol=1e-5)
        assert their_fun - 1e-7 <= fun <= their_fun + 1e-12
        compared += 1
    assert compared >= 5


def test_as_the_optimizer_of_stats_fit():
    def optimizer(*args, **kwargs):
        return minimize_global(*args, rng=0, **kwargs)

    data = stats.norm.rvs(3, 2, size=200, random_state=0)
    fit = stats.fit(stats.norm, data, [(-10, 10), (0, 10)], optimizer=optimizer)
    assert fit.success and fit.params == pytest.approx((data.mean(), data.std()), rel=1e-6)

    counts = stats.nbinom.rvs(5, 0.5, size=300, random_state=0)
    fit = stats.fit(stats.nbinom, counts, [(1, 30), (0, 1)], guess=[9, 0.5], optimizer=optimizer)
    sizes = np.arange(1, 31)
    chances = sizes / (sizes + counts.mean())  # the most likely for each size
    best = stats.nbinom.logpmf(counts[:, None], sizes, chances).sum(axis=0).argmax()
    assert fit.success and fit.params == pytest.approx((sizes[best], chances[best], 0), rel=1e-6)

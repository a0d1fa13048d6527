import math
import subprocess
import sys

import numpy as np
import pytest

from eda_adapters import GAEA, AutoEDA, Categorical, EDcDE, Float, Int, Optimizer

BOX = [(-5, 5)] * 2


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Optimizer([(0, 1), (3, 2)]), r"space\[1\].*reversed"),
        (lambda: Optimizer({"a": (math.nan, 1)}), r"space\['a'\].*low.*NaN"),
        (lambda: Optimizer([(0, math.inf)]), "high must be finite"),
        (lambda: Optimizer([]), "space is empty"),
        (lambda: Optimizer({}), "space is empty"),
        (lambda: Optimizer([0, 1]), r"space\[0\] must be a \(low, high\) pair"),
        (lambda: Optimizer(None), "space must be"),
        (lambda: Optimizer({"a": ["l1", "l2"]}), r"space\['a'\].*must be a number"),
        (lambda: Float(0, 1, log=True), "log range.*zero"),
        (lambda: Int(-1, 9, log=True), "log range.*zero"),
        (lambda: Float(0, 1, step=0), "step must lie in"),
        (lambda: Float(1, 2, step=0.1, log=True), "step cannot be combined"),
        (lambda: Int(0.5, 3), "low must be a whole number"),
        (lambda: Categorical([]), "choices is empty"),
        (lambda: Optimizer({"a": Categorical(["x", "y", "x"])}), "'a'.* lists a choice twice"),
        (lambda: Optimizer([Categorical(np.array([1, 2, 1]))]), "lists a choice twice"),
        (lambda: Categorical("abc"), "choices must be a list"),
        (lambda: Optimizer(BOX, "cma"), "unknown algorithm 'cma': choose from gaea"),
        (lambda: Optimizer(BOX, GAEA), r"write GAEA\(\)"),
        (lambda: GAEA(popsize=4), "popsize"),
        (lambda: GAEA.paper(selection=0.4), "selection"),
        (lambda: GAEA(selection_ratio=1.5), "selection_ratio must lie in"),
        (lambda: GAEA(population_size=1), "population_size must be at least 4"),
        (lambda: AutoEDA(surrogate="no"), "surrogate must be True or False"),
        (lambda: Optimizer(BOX, budget=0), "budget must be at least 1"),
        (lambda: Optimizer(BOX, seed=-1), "seed must be at least 0"),
        (lambda: Optimizer(BOX).ask(-1), "n must be at least 0"),
        (lambda: Optimizer(BOX).ask(10**9), "n is too large"),
        (lambda: Optimizer([(0, 1)] * 10_001), "limit of 10,000"),
        (lambda: Optimizer([(0, 1)] * 2_001, "gaea"), "GAEA is limited to 2,000"),
        (lambda: GAEA(population_size=10**9), "population_size must be at most"),
        (lambda: Optimizer([(0, 1)] * 999, GAEA(population_size=10**6)), "population is too large"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (lambda x: (x, [1.0, 2.0]), r"values must have shape \(3,\)"),
        (lambda x: (x, np.ones((3, 2))), r"values must have shape \(3,\)"),
        (lambda x: (x, 1.0), r"shape"),
        (lambda x: (x.T, [1.0, 2.0]), r"points must be numbers of shape \(n, 2\)"),
        (lambda x: (x, [1, None, 3]), "values must be real numbers"),
        (lambda x: (x, ["1", "2", "3"]), "values must be real numbers"),
        (lambda x: (x, [1, 2, 3], [0, 0]), r"violations must have shape \(3,\)"),
        (lambda x: ([*x[:2], [0, 6]], [1, 2, 3]), "outside the space: variable 1 is 6"),
        (lambda x: ([*x[:2], [np.nan, 0]], [1, 2, 3]), "outside the space: variable 0 is nan"),
    ],
)
def test_a_bad_tell_changes_nothing(arguments, message):
    optimizer, untouched = Optimizer(BOX, seed=0), Optimizer(BOX, seed=0)
    points = optimizer.ask(3)
    with pytest.raises((TypeError, ValueError), match=message):
        optimizer.tell(*arguments(points))
    optimizer.tell(points, [1, 2, 3])
    untouched.tell(untouched.ask(3), [1, 2, 3])
    np.testing.assert_array_equal(optimizer.ask(30), untouched.ask(30))


@pytest.mark.parametrize(
    ("point", "message"),
    [
        ({"n": 2}, r"missing \['c'\]"),
        ({"n": 2, "c": "a", "x": 0}, r"unknown \['x'\]"),
        ({"n": 2.5, "c": "a"}, "variable 'n' is 2.5"),
        ({"n": 2, "c": "z"}, "variable 'c' is 'z'"),
        ([2, "a"], "must be dicts"),
    ],
)
def test_a_bad_named_point_is_named(point, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Optimizer({"n": Int(1, 3), "c": Categorical(["a", "b"])}).tell([point], [0.0])


@pytest.mark.parametrize("name", ["edcde", "EDcDE", "EDC-DE", "edc_de"])
def test_names_ignore_case_and_separators(name):
    assert Optimizer(BOX, name).algorithm == EDcDE()


def test_the_default_is_auto():
    assert Optimizer(BOX).algorithm == Optimizer(BOX, "auto").algorithm == AutoEDA()


def test_results_rank_feasible_then_by_violation_then_failed():
    optimizer = Optimizer([(0, 9)])
    steps = [
        (0, math.nan, 0, None),
        (1, math.inf, 0, None),
        (2, 0.0, math.nan, None),
        (3, -9.0, [5, 1], 3),
        (4, 9.0, [5.5, -7], 4),
        (5, math.nan, 0, 4),
        (6, 1e308, -1, 6),
        (7, -1e308, 1e-300, 6),
        (8, 2.0, 0, 8),
    ]
    for x, value, violation, best in steps:
        optimizer.tell([x], value, violation)
        assert optimizer.best_x == (None if best is None else [best])
    assert optimizer.history.tolist() == [[4, -9], [5, 9], [7, 1e308], [9, 2]]


def test_the_budget_ends_a_natural_batch_but_not_asking():
    optimizer = Optimizer(BOX, GAEA.paper(), budget=250, seed=0)
    sizes = []
    while not optimizer.stop_reason:
        points = optimizer.ask()
        optimizer.tell(points, points.sum(axis=1))
        sizes.append(len(points))
    assert (sizes, optimizer.stop_reason) == ([100, 100, 50], "budget_spent")
    assert optimizer.ask(7).shape == (7, 2)


def test_changing_an_asked_array_does_not_reach_the_optimizer():
    optimizer = Optimizer(BOX, seed=0)
    points = optimizer.ask(2)
    optimizer.tell(points, [0, 1])
    best = points[0].copy()
    points[:] = optimizer.best_x[:] = 0
    np.testing.assert_array_equal(optimizer.best_x, best)


def test_choices_that_compare_equal_are_told_apart():
    array = np.arange(3)
    optimizer = Optimizer({"c": Categorical([1, True, 1.0, array])}, seed=0)
    points = optimizer.ask(4)
    optimizer.tell(points, [point["c"] is not True for point in points])
    assert optimizer.best_x["c"] is True
    assert optimizer.stop_reason == "space_exhausted"


def test_a_list_space_with_categories_gives_object_rows():
    optimizer = Optimizer([Int(1, 3), Categorical([(1, 2), (3, 4)])], seed=0)
    points = optimizer.ask()
    optimizer.tell(points, np.arange(len(points)))
    assert optimizer.best_x.tolist() == points[0].tolist()
    assert points[0, 1] in [(1, 2), (3, 4)]


def test_importing_the_package_loads_no_host():
    hosts = ["optuna", "sklearn", "nevergrad", "matplotlib", "scipy.optimize"]
    code = f"import sys, eda_adapters; print([m for m in {hosts} if m in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize(
    ("host", "statement", "extra"),
    [
        ("optuna", "from eda_adapters import GAEASampler", "optuna"),
        ("sklearn", "from eda_adapters import EDASearchCV", "sklearn"),
        ("nevergrad", "import eda_adapters.nevergrad", "nevergrad"),
        ("matplotlib", "import eda_adapters.plot", "plot"),
    ],
)
def test_a_missing_host_names_its_extra(host, statement, extra):
    code = f"import sys; sys.modules[{host!r}] = None; {statement}"
    error = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert error.splitlines()[-1].startswith("ImportError")
    assert f"eda_adapters[{extra}]" in error


@pytest.mark.parametrize(
    ("change", "algorithm", "target"),
    [
        (lambda x: x.astype(np.float32), GAEA.paper(population_size=30), 1e-9),
        (lambda x: x.round(4), AutoEDA(), 1e-7),
        (lambda x: x.round(1), GAEA(surrogate=False), 1e-9),
    ],
)
def test_points_that_come_back_rounded_still_drive_the_search(change, algorithm, target):
    optimizer = Optimizer([(-5, 5)] * 5, algorithm, budget=3000, seed=0)
    while not optimizer.stop_reason:
        points = change(optimizer.ask())
        optimizer.tell(points, ((points - 1.5) ** 2).sum(axis=1))
    assert optimizer.best_value < target


@pytest.mark.parametrize("space", [BOX, {"a": (0, 1)}])
def test_one_point_can_be_told_in_any_form(space):
    optimizer = Optimizer(space, seed=0)
    for value in (1.0, [1.0]):
        optimizer.tell(optimizer.ask(1), value)
        optimizer.tell(optimizer.ask(1)[0], value)
    assert optimizer.n_evaluations == 4


def test_masked_values_and_violations_are_failures():
    optimizer = Optimizer(BOX, seed=0)
    optimizer.tell([0, 0], np.ma.masked)
    optimizer.tell([[1, 1], [2, 2]], np.ma.array([-9, 5], mask=[True, False]))
    optimizer.tell([[3, 3]], [-9], np.ma.array([0.0], mask=True))
    assert (optimizer.best_value, optimizer.n_evaluations) == (5, 4)

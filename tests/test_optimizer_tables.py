"""`tell` takes what pandas and column-wise code produce."""

import numpy as np
import pandas as pd
import pytest

from eda_adapters import Categorical, Float, Int, Optimizer

SPACE = {
    "rate": Float(1e-3, 1, log=True),
    "depth": Int(1, 9),
    "kind": Categorical(["a", "b"]),
    "width": Categorical([1.0, 1, 2]),
}


@pytest.mark.parametrize("count", [1, 2, 5])
def test_values_may_be_a_column(count):
    optimizer, twin = (Optimizer([(0, 1)] * 2, seed=0) for _ in range(2))
    points = optimizer.ask(count)
    optimizer.tell(points, points[:, :1], points[:, 1:] - 0.9)
    twin.tell(twin.ask(count), points[:, 0], points[:, 1] - 0.9)
    assert optimizer.best_value == twin.best_value
    np.testing.assert_array_equal(optimizer.ask(), twin.ask())


def test_wider_values_point_to_n_objectives():
    optimizer = Optimizer([(0, 1)], seed=0)
    with pytest.raises(ValueError, match=r"shape \(3,\).*got \(3, 2\).*set n_objectives"):
        optimizer.tell(optimizer.ask(3), np.zeros((3, 2)))


def test_a_dataframe_is_read_by_its_columns_names():
    space = SPACE | {"width": Categorical([8, 16])}
    optimizer, twin = (Optimizer(space, seed=0) for _ in range(2))
    for _ in range(3):
        points = twin.ask(4)
        table = pd.DataFrame(optimizer.ask(4), index=[7, 7, 3, 1]).iloc[::-1, ::-1]
        optimizer.tell(table, table[["rate"]])
        twin.tell(points, [point["rate"] for point in points])
    assert optimizer.best_x == twin.best_x and optimizer.ask() == twin.ask()


def test_a_column_of_integers_stays_one_beside_floats():
    optimizer = Optimizer({name: SPACE[name] for name in ("rate", "width")})
    optimizer.tell(pd.DataFrame({"rate": [0.5], "width": [1]}), 3.0)
    assert type(optimizer.best_x["width"]) is int


def test_a_row_is_a_single_point():
    optimizer = Optimizer(SPACE)
    point = {"rate": 0.5, "depth": 3, "kind": "b", "width": 2}
    optimizer.tell(pd.DataFrame([point]).iloc[0], 1.0)
    assert optimizer.best_x == point


@pytest.mark.parametrize("last", [(0, 5), Categorical([1, 2])])
def test_an_unnamed_space_reads_the_columns_in_order(last):
    optimizer = Optimizer([(0, 1), last])
    optimizer.tell(pd.DataFrame({"z": [0.5, 0.25], "a": [1, 2]}), pd.Series([2, 1]))
    assert optimizer.best_x.tolist() == [0.25, 2]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (["rate", "loss"], r"missing \['depth'\], unknown \['loss'\]"),
        (["rate", "rate"], "several columns of one name"),
    ],
)
def test_wrong_columns_are_named(columns, message):
    optimizer = Optimizer({name: SPACE[name] for name in ("rate", "depth")})
    with pytest.raises(ValueError, match=message):
        optimizer.tell(pd.DataFrame([[0.5, 1]], columns=columns), [1.0])
    assert optimizer.n_evaluations == 0


def test_the_best_results_constraints_are_given_back():
    optimizer = Optimizer([(0, 1)])
    assert optimizer.best_constraints.shape == (0,)
    optimizer.tell([[0.1], [0.2]], [1, 2], [[3, -1], [-2, 0.5]])
    optimizer.best_constraints[:] = 9
    assert optimizer.best_constraints.tolist() == [-2, 0.5]

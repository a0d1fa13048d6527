import numpy as np
import optuna
import pytest
from matplotlib import pyplot as plt
from sklearn.datasets import load_iris
from sklearn.tree import DecisionTreeClassifier

from eda_adapters import EDASearchCV, Optimizer, minimize_pareto, plot


@pytest.fixture(autouse=True)
def close_figures():
    plt.switch_backend("Agg")
    yield
    plt.close("all")


def drawn(ax):
    return ax.lines[0].get_xydata().tolist()


def test_an_optimizer_and_a_result_draw_their_fronts():
    optimizer = Optimizer([(0, 1)], n_objectives=2, seed=0)
    optimizer.tell(optimizer.ask(4), [[1, 2], [3, 3], [2, 1], [-np.inf, 9]])
    ax = plot.pareto(optimizer, names=["cost", "time"], label="ours")
    assert drawn(ax) == [[1, 2], [2, 1]]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("cost", "time") and ax.get_legend()
    result = minimize_pareto(lambda x: [x[0], -x[0]], bounds=[(0, 1)], maxfev=8, rng=0)
    assert drawn(plot.pareto(result)) == result.fun.tolist()


def test_a_study_and_a_search_are_drawn_in_their_own_signs_and_names():
    study = optuna.create_study(directions=["maximize", "minimize"])
    for values in ([1, 1], [2, 2], [0, 5]):
        study.add_trial(optuna.trial.create_trial(values=values))
    assert drawn(plot.pareto(study)) == [[1, 1], [2, 2]]

    metrics = {"accuracy": "accuracy", "small": lambda tree, *_: -tree.get_n_leaves()}
    search = EDASearchCV(
        DecisionTreeClassifier(random_state=0),
        {"max_depth": [1, 2]},
        n_iter=2,
        scoring=metrics,
        search_metric=["small", "accuracy"],
        refit=False,
        cv=2,
    ).fit(*load_iris(return_X_y=True))
    ax = plot.pareto(search)
    assert ax.get_xlabel() == "small" and sorted(x for x, _ in drawn(ax)) == [-3, -2]


def test_three_objectives_are_drawn_in_space_and_more_as_parallel_coordinates():
    assert np.array(plot.pareto(np.eye(3)).lines[0].get_data_3d()).tolist() == np.eye(3).tolist()
    ax = plot.pareto([[0, 10, 5, -1], [2, 30, 5, -3], [1, 15, 5, -2]])
    shares = [line.get_ydata().tolist() for line in ax.lines[:3]]
    assert shares == [[0, 0, 0.5, 1], [0.5, 0.25, 0.5, 0.5], [1, 1, 0.5, 0]]
    assert [text.get_text() for text in ax.texts[2:4]] == ["10", "30"]


@pytest.mark.parametrize(
    ("run", "arguments", "message"),
    [
        (Optimizer([(0, 1)]), {}, "two objectives or more"),
        (Optimizer([(0, 1)], n_objectives=2), {}, "no feasible point"),
        (object(), {}, "run must be an Optimizer"),
        (np.eye(2), {"names": "xy"}, "names must have one name for each of 2"),
    ],
)
def test_refusals(run, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        plot.pareto(run, **arguments)

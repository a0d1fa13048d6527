import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import cross_val_score

from eda_adapters.benchmarks.commands import _search_workers, _tuning
from eda_adapters.benchmarks.problems._tuning_tasks import TASKS
from eda_adapters.benchmarks.solvers._solvers import SAMPLERS, quiet_study

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


@pytest.mark.parametrize("name", TASKS)
def test_optuna_draws_from_the_space_that_the_searches_get(name):
    task = TASKS[name]()
    study = quiet_study(SAMPLERS["random"](0))

    def holds(values, value):
        return value in values if isinstance(values, list) else 0 < values.cdf(value) <= 1

    def branch_of(parameters):
        (index,) = (
            index
            for index, branch in enumerate(task.space)
            if branch.keys() == parameters.keys()
            and all(holds(branch[key], value) for key, value in parameters.items())
        )
        return index

    draws = [task.suggest(study.ask()) for _ in range(12)]
    assert set(map(branch_of, draws)) == set(range(len(task.space)))
    assert np.isfinite([task.evaluate(parameters) for parameters in draws[:3]]).any()


@pytest.mark.parametrize(
    ("name", "parameters", "scoring", "offset"),
    [
        ("svm", {"svc__C": 3.0}, "accuracy", 1),
        ("length-scales", {"scale__w3": 0.01, "ridge__alpha": 0.1}, "neg_mean_squared_error", 0),
        ("select-project", {"select__k": 30, "qda__shrinkage": 0.9}, "neg_log_loss", 0),
    ],
)
def test_a_loss_is_scikit_learns_cross_validated_score(name, parameters, scoring, offset):
    task = TASKS[name]()
    model = clone(task.estimator).set_params(**parameters)
    scores = cross_val_score(model, *task.data, scoring=scoring, cv=task.folds)
    assert task.evaluate(parameters) == pytest.approx(offset - scores.mean(), rel=1e-2)


def test_a_fit_that_fails_gives_nan():
    assert np.isnan(TASKS["select-project"]().evaluate({"select__k": 5, "pca__n_components": 9}))


@pytest.mark.parametrize("solver", ["random", *_tuning.SEARCHES])
def test_a_noisy_run_repeats_and_has_a_loss_for_every_trial(solver, monkeypatch):
    monkeypatch.setattr(_tuning, "TRIALS", 6)
    monkeypatch.setattr(_tuning, "SEARCHES", dict.fromkeys(_tuning.SEARCHES, 6))
    losses = _tuning.run(solver, "sgd", 0)["losses"]
    assert len(losses) == 6 and min(losses) > 0
    assert _tuning.run(solver, "sgd", 0)["losses"] == losses


def test_the_median_curve_ranks_failures_last():
    curve = _tuning.median_curve([[np.nan, 4, 5], [np.nan, np.nan, 1], [3, 2, np.nan]])
    assert curve.tolist() == [np.inf, 4, 2]
    assert [_tuning.trials_to_reach(curve, loss) for loss in (4, 3, 1)] == [2, 3, None]


def test_wins_are_counted_against_the_peers_last_trial():
    medians = {
        "ours": {"a": np.array([5, 1]), "b": np.array([2, 2]), "c": np.array([0, 0])},
        "peer": {"a": np.array([9, 9, 3]), "b": np.array([9, 9, 2])},
    }
    tasks = ["a", "b", "c"]
    assert _tuning.tasks_won(medians, tasks, "ours", "peer") == "2 of 2"
    assert _tuning.tasks_won(medians, tasks, "ours", "peer", 1) == "1 of 2"
    assert _tuning.tasks_won(medians, tasks, "ours", "peer", ties=False) == "1 of 2"
    assert _tuning.tasks_won(medians, tasks, "ours", "absent") is None


def test_both_searches_are_timed_on_sleeping_workers():
    result = _search_workers.run(1, 0.01, 0)
    assert min(result["ours"][0], result["random"][0]) >= 4 * 0.01
    assert 0 < result["ours"][1] < result["random"][1]

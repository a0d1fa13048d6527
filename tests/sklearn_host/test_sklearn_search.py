"""The search as scikit-learn's users meet it, and the traps of evaluating in batches."""

import pickle
import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
import sklearn
from scipy import sparse
from scipy.stats import loguniform
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.linear_model import Ridge, RidgeClassifier
from sklearn.model_selection import (
    GroupKFold,
    KFold,
    RandomizedSearchCV,
    ShuffleSplit,
    cross_val_score,
)
from sklearn.model_selection._search import BaseSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC
from sklearn_probe import SQUARE, UNIT, Probe, X, bowl, column, make_search, run, two_metrics, y

from eda_adapters import GAEA, EDASearchCV
from eda_adapters.algorithms._registry import ALGORITHMS
from eda_adapters.sklearn._batches import Batches

try:
    from sklearn.callback._testing.callbacks import RecordingCallback
except ImportError:  # Its place before scikit-learn 1.10.
    from sklearn.callback.tests._utils import RecordingCallback

IRIS = load_iris(return_X_y=True)


@pytest.fixture
def batch_sizes(monkeypatch):
    sizes, evaluate = [], Batches.evaluate

    def spy(self, candidates):
        sizes.append(len(candidates))
        return evaluate(self, candidates)

    monkeypatch.setattr(Batches, "evaluate", spy)
    return sizes


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_finds_the_optimum(algorithm):
    search = run(SQUARE, bowl, n_iter=40, algorithm=algorithm)
    assert len(search.cv_results_["params"]) == 40
    assert search.best_score_ > -1e-3


def test_a_published_algorithm_runs_in_whole_generations(batch_sizes):
    run(SQUARE, bowl, n_iter=25, algorithm=GAEA.paper(population_size=10))
    assert batch_sizes == [10, 10, 5]


def test_batches_start_small_and_grow_and_results_are_built_once(batch_sizes, monkeypatch):
    built, build = [], BaseSearchCV._format_results
    monkeypatch.setattr(BaseSearchCV, "_format_results", lambda *a: built.append(1) or build(*a))
    run(SQUARE, bowl, n_iter=150)
    assert sum(batch_sizes) == 150
    assert min(batch_sizes) == 1 and max(batch_sizes[1:10]) <= 2 and batch_sizes[-2] > 5
    assert built == [1]


def test_batch_size_is_kept(batch_sizes):
    run(SQUARE, bowl, n_iter=20, batch_size=8)
    assert batch_sizes == [8, 8, 4]


@pytest.mark.parametrize(("splits", "size"), [(1, 16), (3, 5), (5, 3), (10, 3)])
def test_batches_can_be_sized_to_the_workers(batch_sizes, splits, size):
    folds = [(np.arange(6), np.arange(6, 12))] * splits
    with joblib.parallel_config("threading"), warnings.catch_warnings(action="error"):
        run(SQUARE, bowl, n_iter=32, batch_size="workers", n_jobs=16, cv=folds)
    assert batch_sizes[1] == size
    rounds = sum(-(-size * splits // 16) for size in batch_sizes)
    assert rounds <= 1.2 * 32 * splits / 16


def test_idle_workers_get_one_warning_and_change_nothing():
    with joblib.parallel_config("threading"):
        with pytest.warns(UserWarning, match="8 workers will be idle.*'workers'") as caught:
            search = run(SQUARE, bowl, n_iter=20, n_jobs=8)
        with warnings.catch_warnings(action="error"):
            run(SQUARE, bowl, n_iter=10, n_jobs=8, cv=5)
    assert len(caught) == 1
    assert column(search) == column(run(SQUARE, bowl, n_iter=20))


def test_arguments_and_fitted_attributes_are_those_of_randomized_search():
    ours, theirs = (
        cls(SVC(), {"C": loguniform(0.1, 10)}, n_iter=7, cv=2, return_train_score=True)
        for cls in (EDASearchCV, RandomizedSearchCV)
    )
    added = ours.get_params().keys() - theirs.get_params().keys()
    assert added == {"algorithm", "batch_size", "search_metric"}
    assert vars(ours.fit(*IRIS)).keys() - added == vars(theirs.fit(*IRIS)).keys()
    assert type(ours.cv_results_) is dict
    assert list(ours.cv_results_) == list(theirs.cv_results_)
    for key, values in ours.cv_results_.items():
        assert np.asarray(values).dtype == np.asarray(theirs.cv_results_[key]).dtype
    expected = cross_val_score(SVC(**ours.cv_results_["params"][-1]), *IRIS, cv=2)
    assert ours.cv_results_["mean_test_score"][-1] == expected.mean()


@pytest.mark.parametrize(
    "make_cv",
    [
        lambda: KFold(3, shuffle=True),
        lambda: ShuffleSplit(3, test_size=0.5, random_state=np.random.RandomState(0)),
        lambda: KFold(3).split(X),
    ],
)
def test_all_candidates_see_the_same_folds(make_cv):
    search = run(UNIT, n_iter=9, cv=make_cv(), scoring=lambda _, X, y: (2 ** X[:, 0]).sum())
    for split in range(3):
        assert len(set(search.cv_results_[f"split{split}_test_score"])) == 1


@pytest.mark.parametrize("routing", [False, True])
def test_groups_are_passed_on(routing):
    search = make_search(UNIT, n_iter=8, cv=GroupKFold(3), scoring=lambda _, X, y: np.ptp(X[:, 0]))
    with sklearn.config_context(enable_metadata_routing=routing):
        search.fit(X, y, groups=np.arange(12) // 4)
    assert set(search.cv_results_["mean_test_score"]) == {6}


def test_metadata_reach_every_fit_and_score():
    weights, cv = np.random.default_rng(0).random(150), KFold(2, shuffle=True, random_state=0)
    with sklearn.config_context(enable_metadata_routing=True):
        ridge = Ridge().set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
        search = EDASearchCV(ridge, {"alpha": loguniform(1, 100)}, n_iter=8, cv=cv)
        search.fit(*IRIS, sample_weight=weights)
        ridge.set_params(**search.cv_results_["params"][-1])
        expected = cross_val_score(ridge, *IRIS, cv=cv, params={"sample_weight": weights})
    assert search.cv_results_["mean_test_score"][-1] == pytest.approx(expected.mean())


@pytest.mark.parametrize("as_dict", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {"refit": "high"},
        {"refit": "low", "search_metric": "high"},
        {"refit": False, "search_metric": "high"},
        {"refit": lambda results: 0, "search_metric": "high"},
    ],
)
def test_the_search_follows_the_named_metric(options, as_dict):
    each = {name: lambda *a, name=name: two_metrics(*a)[name] for name in ("low", "high")}
    with warnings.catch_warnings(action="error"):
        search = run(UNIT, n_iter=12, scoring=each if as_dict else two_metrics, **options)
    assert column(search) == column(run(UNIT, lambda p: -((p.a - 0.9) ** 2), n_iter=12))


def test_with_no_metric_named_it_follows_the_first_and_says_so():
    with pytest.warns(UserWarning, match="maximises the first, 'low'. Set search_metric") as caught:
        search = run(UNIT, n_iter=12, scoring=two_metrics, refit=False)
    assert len(caught) == 1
    assert column(search) == column(run(UNIT, lambda p: -((p.a - 0.1) ** 2), n_iter=12))


def test_a_second_fit_starts_afresh_and_leaves_global_randomness_alone():
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    search = run(SQUARE, bowl, n_iter=9)
    first = column(search)
    assert column(search.fit(X, y)) == first
    assert column(pickle.loads(pickle.dumps(clone(search))).fit(X, y)) == first
    assert column(search.set_params(random_state=1).fit(X, y)) != first
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


def test_verbose_counts_over_the_whole_search(capsys):
    run(UNIT, n_iter=8, cv=2, verbose=10)
    printed = capsys.readouterr().out
    assert printed.startswith("Fitting 2 folds for each of 8 candidates, totalling 16 fits\n")
    assert printed.count("Fitting") == 1
    assert "[CV 2/2; 8/8] END" in printed


def test_callbacks_see_the_same_tasks_as_in_randomized_search():
    def events(cls):
        callback = RecordingCallback()
        cls(Probe(), UNIT, n_iter=9, cv=2).set_callbacks(callback).fit(X, y)
        contexts = [(entry["name"], entry["context"]) for entry in callback.record]
        return [(name, c.task_name, c.task_id, c.max_subtasks) for name, c in contexts]

    assert events(EDASearchCV) == events(RandomizedSearchCV)


def test_in_a_pipeline_under_nested_cross_validation_with_steps_as_choices():
    inner = Pipeline([("scale", None), ("model", SVC())])
    space = [
        {"scale": [None, MinMaxScaler()], "model": [SVC()], "model__C": loguniform(0.1, 100)},
        {"model": [RidgeClassifier()], "model__alpha": loguniform(0.1, 100)},
    ]
    search = EDASearchCV(inner, space, n_iter=8, cv=2, random_state=0)
    assert cross_val_score(make_pipeline(StandardScaler(), search), *IRIS, cv=2).mean() > 0.85


@pytest.mark.parametrize("container", [pd.DataFrame, sparse.csr_array])
def test_pandas_and_sparse_input_give_the_same_search(container):
    search = EDASearchCV(SVC(), {"C": loguniform(0.01, 10)}, n_iter=8, cv=2, random_state=0)
    plain = clone(search).fit(*IRIS)
    search.fit(container(IRIS[0]), pd.Series(IRIS[1]))
    assert search.cv_results_["params"] == plain.cv_results_["params"]
    assert search.score(container(IRIS[0]), IRIS[1]) == plain.score(*IRIS)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_iter": 0}, "n_iter"),
        ({"n_iter": 2.5}, "n_iter"),
        ({"batch_size": 0}, "batch_size"),
        ({"batch_size": "cores"}, "batch_size must be a number or 'workers'"),
        ({"search_metric": []}, "search_metric must name one"),
        ({"search_metric": ["low", "low"]}, "search_metric names a metric twice"),
        ({"search_metric": ["low", "high"]}, "search_metric must be one"),
        ({"scoring": lambda *_: 0, "search_metric": ["a", "b"]}, "search_metric must be one"),
        ({"algorithm": "simplex"}, "unknown algorithm 'simplex'"),
        ({"algorithm": GAEA}, "algorithm"),
        ({"scoring": ["r2"], "refit": False, "search_metric": "f1"}, "search_metric must be one"),
        ({"scoring": two_metrics, "refit": False, "search_metric": "f1"}, "search_metric must be"),
        ({"scoring": "r2", "search_metric": "f1"}, "search_metric must be one"),
        ({"scoring": two_metrics, "refit": True}, "refit must be set to a scorer key"),
    ],
)
def test_bad_arguments_are_named_within_one_batch(options, message, batch_sizes):
    with pytest.raises((TypeError, ValueError), match=message):
        run(UNIT, **{"n_iter": 100} | options)
    assert len(batch_sizes) <= 1

"""Subclasses that use scikit-learn's hooks, and releases of scikit-learn that move them."""

from functools import partial

import numpy as np
import pytest
import sklearn
from sklearn.callback import CallbackContext
from sklearn.model_selection import _search, _validation
from sklearn_probe import SQUARE, UNIT, Probe, X, bowl, column, run, two_metrics, y

from eda_adapters import EDASearchCV

OPTIONS = {"n_iter": 9, "cv": 2, "random_state": 0}


@pytest.mark.filterwarnings("ignore:One or more", "ignore::sklearn.exceptions.FitFailedWarning")
def test_a_subclass_may_wrap_evaluate_candidates_and_read_each_batch():
    seen, fits = [], iter(range(99))

    class Logged(EDASearchCV):
        def _run_search(self, evaluate_candidates, *, callback_ctx):
            def evaluate(candidates, **options):
                more = {"batch": [len(seen)] * len(candidates)}
                results = evaluate_candidates(candidates, more_results=more, **options)
                seen.append(len(results["mean_fit_time"]))
                return results

            super()._run_search(evaluate, callback_ctx=callback_ctx)

    first_batch_fails = Probe(fails=lambda _: next(fits) < 12)
    search = Logged(first_batch_fails, UNIT, scoring=two_metrics, refit="low", **OPTIONS).fit(X, y)
    assert seen == [6, 7, 8, 9]
    assert search.cv_results_["batch"].tolist() == [0] * 6 + [1, 2, 3]
    assert np.isnan(search.cv_results_["mean_test_high"]).tolist() == [True] * 6 + [False] * 3


def test_a_subclass_may_evaluate_candidates_of_its_own():
    class WithBaseline(EDASearchCV):
        def _run_search(self, evaluate_candidates):
            evaluate_candidates([{"a": 0.8, "b": 0.3}])
            super()._run_search(partial(evaluate_candidates))

    search = WithBaseline(Probe(bowl), SQUARE, **OPTIONS).fit(X, y)
    assert search.best_index_ == 0
    assert column(search)[1:] == column(run(SQUARE, bowl, **OPTIONS))


def test_a_subclass_that_drops_candidates_is_told_so():
    class Dropping(EDASearchCV):
        def _run_search(self, evaluate_candidates):
            super()._run_search(lambda batch, **options: evaluate_candidates(batch[:2], **options))

    with pytest.raises(ValueError, match=r"Dropping\._run_search evaluated 2 candidates in place"):
        Dropping(Probe(), UNIT, **OPTIONS).fit(X, y)


def test_a_subclass_may_extend_format_results():
    class Extended(EDASearchCV):
        def _format_results(self, *args, **options):
            results = super()._format_results(*args, **options)
            return results | {"loss": -results["mean_test_score"]}

    results = Extended(Probe(bowl), SQUARE, **OPTIONS).fit(X, y).cv_results_
    assert results["loss"].tolist() == [-bowl(Probe(**p)) for p in results["params"]]
    assert len(results["loss"]) == 9


def fit_with_other_helpers(self, X, y=None):
    def evaluate_candidates(candidates, cv=None, callback_ctx=None):
        return [self._fit(candidate) for candidate in candidates]


def plain_float(*args, error_score, **options):
    return _validation._fit_and_score(*args, error_score=float(error_score), **options)


@pytest.mark.parametrize(
    ("owner", "name", "changed", "message"),
    [
        (_search.BaseSearchCV, "fit", fit_with_other_helpers, "_fit_and_score"),
        (CallbackContext, "subcontext", lambda self, task_name: None, "callback context"),
        (_search, "_fit_and_score", plain_float, "error_score"),
        (_validation, "_score", lambda *a, error_score: float(error_score), "error_score"),
    ],
)
def test_a_changed_scikit_learn_is_refused_before_any_fit(
    owner, name, changed, message, monkeypatch
):
    monkeypatch.setattr(owner, name, changed)
    fits = []
    with pytest.raises(RuntimeError, match=f"scikit-learn {sklearn.__version__}.*{message}"):
        run(UNIT, fails=fits.append)
    assert not fits

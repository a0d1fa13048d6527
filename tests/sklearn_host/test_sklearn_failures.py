"""Candidates that cannot be fitted or scored."""

import numpy as np
import pytest
from sklearn.exceptions import FitFailedWarning
from sklearn_probe import SQUARE, UNIT, bowl, column, run, two_metrics

pytestmark = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.FitFailedWarning",
    "ignore:One or more of the",
    "ignore:Scoring failed",
)


@pytest.mark.parametrize("scoring", [None, two_metrics])
@pytest.mark.parametrize("failing", [range(6), range(7, 10), range(11, 12)])
def test_a_batch_in_which_every_fit_fails_keeps_its_rows(failing, scoring):
    fits = iter(range(99))
    options = {"scoring": scoring, "refit": "low" if scoring else True, "return_train_score": True}
    search = run(SQUARE, bowl, lambda _: next(fits) in failing, n_iter=12, **options)
    scores = search.cv_results_["mean_test_high" if scoring else "mean_test_score"]
    assert np.flatnonzero(np.isnan(scores)).tolist() == list(failing)
    assert len(scores) == 12 and (search.cv_results_["mean_fit_time"] > 0).all()
    assert search.best_index_ not in failing


def test_it_raises_if_every_fit_of_the_search_fails():
    with pytest.raises(ValueError, match=r"(?s)All the 9 fits failed.*cannot be fitted"):
        run(UNIT, fails=lambda _: True, n_iter=9)


def test_error_score_raise_raises():
    with pytest.raises(ValueError, match=r"^this candidate cannot be fitted"):
        run(UNIT, fails=lambda p: p.a > 0.5, error_score="raise")


def test_failures_are_reported_once_for_the_whole_search():
    with pytest.warns() as caught:
        search = run(UNIT, lambda p: p.a, lambda p: p.a < 0.5, n_iter=15)
    failed = np.isnan(search.cv_results_["mean_test_score"]).sum()
    assert [w.category for w in caught] == [FitFailedWarning, UserWarning]
    assert f"{failed} fits failed out of a total of 15" in str(caught[0].message)


@pytest.mark.parametrize("stage", ["fit", "score"])
def test_error_score_does_not_steer_the_search(stage):
    def objective(probe):
        if probe.a < 0.5:
            raise ValueError("this candidate cannot be scored")
        return bowl(probe) - 1

    fails = (lambda p: p.a < 0.5) if stage == "fit" else None
    zero, nan = (
        run(SQUARE, objective, fails, n_iter=30, error_score=score, refit=False)
        for score in (0, np.nan)
    )
    assert column(zero) == column(nan)
    failed = np.array(column(zero)) < 0.5
    assert 0 < failed.sum() < 12
    assert (zero.cv_results_["mean_test_score"][failed] == 0).all()


def test_a_real_score_equal_to_error_score_is_no_failure():
    def plateau(probe):
        return min(probe.a - 0.7, 0.0)

    zero, nan = (run(UNIT, plateau, n_iter=15, error_score=score) for score in (0, np.nan))
    assert column(zero) == column(nan)


def test_a_scorer_of_several_metrics_may_fail():
    def scoring(probe, X, y):
        return {"low": 1 / (probe.a > 0.5).item(), "high": 0}

    results = run(UNIT, scoring=scoring, refit="low").cv_results_
    assert (np.isnan(results["mean_test_high"]) == (results["param_a"] <= 0.5)).all()


def on_folds(scores):
    """Options for two folds, scored by ``scores(probe, fold)``."""
    return {"cv": 2, "scoring": lambda probe, X, y: scores(probe, int(X[0, 0] > 0)), "n_iter": 25}


def test_a_fold_that_fails_for_every_candidate_does_not_blind_the_search():
    with pytest.warns(UserWarning, match=r"No candidate had a score on the splits \[1\]"):
        search = run(SQUARE, **on_folds(lambda probe, fold: np.nan if fold else bowl(probe)))
    assert column(search) == column(run(SQUARE, bowl, n_iter=25))


def test_a_fold_counts_again_once_a_candidate_has_passed_it():
    def scores(probe, fold):
        return np.nan if fold and probe.a < 0.97 else probe.a - (probe.b - 0.3) ** 2

    search = run(SQUARE, **on_folds(scores))
    assert max(column(search)[:6]) < 0.97
    assert search.best_score_ > 0.99

"""Evaluating candidates in many batches, with the outcome that a single batch would have had.

`BaseSearchCV.fit` hands a search the function `evaluate_candidates`, which treats each call as a
whole search: it draws new splits, prints a header, numbers its tasks from 0, warns of failed fits,
raises if all of them failed, and rebuilds `cv_results_`. Here each of those happens once per fit.

The function has no hook for failed fits, and catching its error would lose the batch's rows. So a
copy of `fit` runs with other helpers, after `_guard` has checked that it still calls them.
"""

import math
from abc import abstractmethod
from contextvars import ContextVar
from functools import partial
from typing import Any, Self

from sklearn.base import _fit_context
from sklearn.model_selection._search import BaseSearchCV
from sklearn.model_selection._validation import _fit_and_score, _warn_or_raise_about_fit_failures

from eda_adapters.sklearn._guard import ErrorScore, adaptable_fit, do_nothing, with_globals

#: A candidate's test score on one split, by metric if there are several.
Score = float | dict[str, float]

#: Those of the running `fit`. They cannot be kept on the search, which is sent to the workers.
_batches: ContextVar["Batches"] = ContextVar("batches")


class BatchedSearchCV(BaseSearchCV):
    """A search estimator whose `_search` evaluates its candidates through `Batches`."""

    @abstractmethod
    def _search(self, batches: "Batches") -> None:
        """Open `batches`, evaluate the candidates, and close it."""

    @_fit_context(prefer_skip_nested_validation=False)
    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        batches = Batches(self)
        token = _batches.set(batches)
        try:
            batches.fit(self, X, y, **params)
        finally:
            _batches.reset(token)
        if batches.best_score is not None and (self.refit or not self.multimetric_):
            self.best_score_ = batches.best_score
        return self

    fit.__doc__ = BaseSearchCV.fit.__doc__

    def _run_search(self, evaluate_candidates: Any, *, callback_ctx: Any = None) -> None:
        batches = _batches.get()
        batches.connect(evaluate_candidates, callback_ctx)
        self._search(batches)

    def _format_results(
        self, candidate_params: Any, n_splits: int, out: Any, more_results: Any = None
    ) -> dict[str, Any]:
        """Building the table after every batch takes quadratic time, so `Batches.close` does it."""
        if _is_extended(self):
            return super()._format_results(candidate_params, n_splits, out, more_results)
        return {"params": candidate_params}

    def _select_best_index(self, refit: Any, refit_metric: str, results: dict[str, Any]) -> int:
        best, batches = super()._select_best_index(refit, refit_metric, results), _batches.get()
        if callable(refit):
            return best
        if batches.best_index is not None:
            return batches.best_index
        ranks = results[f"rank_test_{refit_metric}"]
        return next((row for row in batches.preferred if ranks[row] == ranks[best]), best)


def _is_extended(search: BatchedSearchCV) -> bool:
    """Whether a subclass may look at the results of each batch."""
    hooks = "_run_search", "_format_results"
    return any(getattr(type(search), name) is not getattr(BatchedSearchCV, name) for name in hooks)


class Batches:
    """The evaluations of one call of `fit`.

    Attributes
    ----------
    fit : function
        The copy of scikit-learn's, whose evaluations report here.
    rows : list of int
        The row of `cv_results_` of each candidate evaluated here. A subclass may add others.
    best_index, best_score : int and float, or None
        What the search puts in the place of the highest mean score.
    preferred : list of int
        The rows that win a tie for the highest mean score.
    """

    def __init__(self, search: BatchedSearchCV) -> None:
        self.fit = with_globals(
            adaptable_fit(),
            _fit_and_score=partial(_fit_one, 0, None),
            _warn_or_raise_about_fit_failures=self._collect,
            _insert_error_scores=do_nothing,
            print=do_nothing,
        )
        self.rows: list[int] = []
        self.best_index: int | None = None
        self.best_score: float | None = None
        self.preferred: list[int] = []
        self._search = search
        self._fits: list[dict[str, Any]] = []
        self._scores: list[Score] = []

    def connect(self, evaluate: Any, context: Any) -> None:
        """Take the function that evaluates candidates, and the callback context if there is one."""
        self._evaluate, self._context = evaluate, context
        self._splits = _FixedSplits(self._search._checked_cv_orig)

    def open(self, total: int) -> None:
        """Begin a search of `total` candidates."""
        search, self._total = self._search, total
        fits = total * search.n_splits_
        if self._context is not None:
            self._context = self._context.subcontext(
                task_name="search", max_subtasks=fits, sequential_subtasks=False
            ).call_on_fit_task_begin(estimator=search)
        if search.verbose > 0:
            print(
                f"Fitting {search.n_splits_} folds for each of {total} candidates, "
                f"totalling {fits} fits"
            )

    def evaluate(self, candidates: list[dict[str, Any]]) -> list[list[Score]]:
        """Each candidate's score on each split: NaN, not `error_score`, where it failed."""
        done, first, splits = len(self.rows), len(self._scores), self._search.n_splits_
        self.fit.__globals__["_fit_and_score"] = partial(_fit_one, done, self._total)
        tasks = None if self._context is None else _ContinuedTasks(self._context, done * splits)
        self._results = self._evaluate(candidates, cv=self._splits, callback_ctx=tasks)
        scores = self._scores[first:]
        if len(scores) != len(candidates) * splits:
            raise ValueError(
                f"{type(self._search).__name__}._run_search evaluated {len(scores) // splits} "
                f"candidates in place of {len(candidates)}: the search needs a score for each"
            )
        for score in scores:
            if isinstance(score, dict):  # a callable scorer's metrics are only known by now
                self._search._check_refit_for_multimetric(score)
        self.rows += range(first // splits, len(self._scores) // splits)
        return [scores[start : start + splits] for start in range(0, len(scores), splits)]

    def close(self) -> None:
        """Report failures, and complete `cv_results_`."""
        search, fits = self._search, self._fits
        _warn_or_raise_about_fit_failures(fits, search.error_score)
        if not _is_extended(search):
            _spread_error_scores(fits)
            candidates = self._results.pop("params")
            self._results |= BaseSearchCV._format_results(
                search, candidates, search.n_splits_, fits
            )
        if self._context is not None:
            self._context.call_on_fit_task_end(estimator=search)

    def _collect(self, fits: list[dict[str, Any]], error_score: Any) -> None:
        """Keep a batch's raw results."""
        self._fits += fits
        self._scores += [_failures_as_nan(fit["test_scores"]) for fit in fits]
        if _is_extended(self._search):
            _spread_error_scores(self._fits)


class _FixedSplits:
    """A splitter that repeats the first splits of another."""

    def __init__(self, splitter: Any) -> None:
        self._splitter = splitter
        self._splits: list[Any] | None = None

    def split(self, *data: Any, **metadata: Any) -> list[Any]:
        if self._splits is None:
            self._splits = list(self._splitter.split(*data, **metadata))
        return self._splits


class _ContinuedTasks:
    """A batch's callback context: it adds tasks to the search's, after those of earlier batches."""

    def __init__(self, context: Any, first: int) -> None:
        self._context = context
        self._first = first

    def subcontext(self, *, task_id: int, **options: Any) -> Any:
        return self._context.subcontext(task_id=self._first + task_id, **options)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)


def _fit_one(done: int, total: int | None, *args: Any, **options: Any) -> Any:
    """One fit of a batch that follows `done` of `total` candidates."""
    if total and (progress := options.get("candidate_progress")):
        options["candidate_progress"] = (done + progress[0], total)
    if options["error_score"] != "raise":
        options["error_score"] = ErrorScore(options["error_score"])
    return _fit_and_score(*args, **options)


def _failures_as_nan(score: Any) -> Any:
    if isinstance(score, dict):
        return {metric: _failures_as_nan(value) for metric, value in score.items()}
    return math.nan if isinstance(score, ErrorScore) else score


def _spread_error_scores(fits: list[dict[str, Any]]) -> None:
    """Where a callable with several metrics left one error score, give it to each metric."""
    cells = [(fit, key) for fit in fits for key in ("test_scores", "train_scores") if key in fit]
    metrics = next((fit[key] for fit, key in cells if isinstance(fit[key], dict)), None)
    for fit, key in cells:
        if metrics is not None and not isinstance(fit[key], dict):
            fit[key] = dict.fromkeys(metrics, fit[key])

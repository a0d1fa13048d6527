"""Evaluating candidates in many batches, with the outcome that a single batch would have had.

Every use of scikit-learn's private names is in this file.

`BaseSearchCV.fit` hands a search the function `evaluate_candidates`, which treats each call as a
whole search: it draws new splits, prints a header, numbers its tasks from 0, warns of failed fits,
raises if all of them failed, and rebuilds `cv_results_`. Here each of those happens once per fit.

The function has no hook for failed fits, and catching its error would lose the batch's rows. So a
copy of it runs with other helpers, after a check that it still calls them by the same names.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from types import CodeType, FunctionType
from typing import Any

import sklearn
from sklearn.model_selection._search import BaseSearchCV
from sklearn.model_selection._validation import _fit_and_score, _warn_or_raise_about_fit_failures

#: A candidate's test score on one split, by metric if there are several.
Score = float | dict[str, float]

#: The helpers of `evaluate_candidates` that must be replaced for the results to be right.
_HELPERS = frozenset(
    {"_fit_and_score", "_warn_or_raise_about_fit_failures", "_insert_error_scores"}
)


class BatchedSearchCV(BaseSearchCV):
    """A search estimator whose `_search` evaluates its candidates through `Batches`."""

    @abstractmethod
    def _search(self, open_batches: Callable[[int], "Batches"]) -> None:
        """Call `open_batches` with the number of candidates, evaluate them, and close it."""

    def _run_search(self, evaluate_candidates: Any, *, callback_ctx: Any) -> None:
        _check_adaptable(evaluate_candidates)
        self._search(partial(Batches, self, evaluate_candidates, callback_ctx))

    def _format_results(
        self, candidate_params: Any, n_splits: int, out: Any, more_results: Any = None
    ) -> dict[str, Any]:
        """Pass the raw rows on. `Batches.close` turns this same dict into `cv_results_`."""
        return {"params": candidate_params, "fits": out}


class Batches:
    """The evaluations of one call of `fit`, which will have `total` candidates."""

    def __init__(self, search: BaseSearchCV, evaluate: Any, context: Any, total: int) -> None:
        self._search = search
        self._evaluate = evaluate
        self._total = total
        self._splits = _FixedSplits(search._checked_cv_orig)
        self._results: dict[str, Any] = {"params": [], "fits": []}
        fits = total * search.n_splits_
        self._context = context.subcontext(
            task_name="search", max_subtasks=fits, sequential_subtasks=False
        ).call_on_fit_task_begin(estimator=search)
        if search.verbose > 0:
            print(
                f"Fitting {search.n_splits_} folds for each of {total} candidates, "
                f"totalling {fits} fits"
            )

    def evaluate(self, candidates: list[dict[str, Any]]) -> list[list[Score]]:
        """Each candidate's score on each split: NaN, not `error_score`, where it failed."""
        done, first = len(self._results["params"]), len(self._results["fits"])
        evaluate = _with_globals(
            self._evaluate,
            _fit_and_score=partial(_fit_one, done, self._total),
            _warn_or_raise_about_fit_failures=_do_nothing,
            _insert_error_scores=_do_nothing,
            print=_do_nothing,
        )
        self._results = evaluate(
            candidates, cv=self._splits, callback_ctx=_ContinuedTasks(self._context, first)
        )
        scores = [_failures_as_nan(fit["test_scores"]) for fit in self._results["fits"][first:]]
        splits = self._search.n_splits_
        for score in scores:
            if isinstance(score, dict):  # a callable scorer's metrics are only known by now
                self._search._check_refit_for_multimetric(score)
        return [scores[start : start + splits] for start in range(0, len(scores), splits)]

    def close(self) -> None:
        """Report failures, and build `cv_results_`."""
        search, candidates, fits = self._search, self._results["params"], self._results["fits"]
        _warn_or_raise_about_fit_failures(fits, search.error_score)
        _spread_error_scores(fits)
        table = BaseSearchCV._format_results(search, candidates, search.n_splits_, fits)
        self._results.clear()
        self._results.update(table)
        self._context.call_on_fit_task_end(estimator=search)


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


class _ErrorScore(float):
    """`error_score`, told apart by its type from a real score of the same value."""


def _fit_one(done: int, total: int, *args: Any, **options: Any) -> Any:
    """One fit of a batch that follows `done` of `total` candidates."""
    options["candidate_progress"] = (done + options["candidate_progress"][0], total)
    if options["error_score"] != "raise":
        options["error_score"] = _ErrorScore(options["error_score"])
    return _fit_and_score(*args, **options)


def _failures_as_nan(score: Any) -> Any:
    if isinstance(score, dict):
        return {metric: _failures_as_nan(value) for metric, value in score.items()}
    return math.nan if isinstance(score, _ErrorScore) else score


def _spread_error_scores(fits: list[dict[str, Any]]) -> None:
    """Where a callable with several metrics left one error score, give it to each metric."""
    cells = [(fit, key) for fit in fits for key in ("test_scores", "train_scores") if key in fit]
    metrics = next((fit[key] for fit, key in cells if isinstance(fit[key], dict)), None)
    for fit, key in cells:
        if metrics is not None and not isinstance(fit[key], dict):
            fit[key] = dict.fromkeys(metrics, fit[key])


def _check_adaptable(evaluate: Any) -> None:
    """Refuse a function on which `_with_globals` would silently have no effect."""
    used: set[str] = set()
    if isinstance(evaluate, FunctionType):
        used = _names(evaluate.__code__) & evaluate.__globals__.keys()
    if missing := _HELPERS - used:
        raise RuntimeError(
            f"EDASearchCV cannot run on scikit-learn {sklearn.__version__}, whose search no longer "
            f"calls {', '.join(sorted(missing))} directly. Upgrade eda_adapters, or install "
            f"scikit-learn 1.9."
        )


def _names(code: CodeType) -> set[str]:
    """The names that `code` looks up, with those of the generators and functions inside it."""
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def _with_globals(function: Any, **replacements: Any) -> Any:
    """A copy of `function` that sees other values for some global names.

    Unlike patching its module, this is invisible to other searches and threads.
    """
    names = function.__globals__ | replacements
    copy = FunctionType(function.__code__, names, None, function.__defaults__, function.__closure__)
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy


def _do_nothing(*args: Any) -> None:
    pass

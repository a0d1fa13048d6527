"""Checking that scikit-learn still works as `_batches` assumes, before any candidate is fitted.

These two files hold every use of scikit-learn's private names.
"""

import inspect
from collections.abc import Iterator
from types import CodeType, FunctionType, SimpleNamespace
from typing import Any

import numpy as np
import sklearn
from sklearn.base import BaseEstimator
from sklearn.callback import CallbackContext
from sklearn.model_selection import RandomizedSearchCV, _search, _validation

#: The helpers of `evaluate_candidates` that must be replaced for the results to be right.
_HELPERS = ("_fit_and_score", "_warn_or_raise_about_fit_failures", "_insert_error_scores")
_TASK_OPTIONS = {"task_name", "task_id", "max_subtasks", "sequential_subtasks"}


class ErrorScore(float):
    """`error_score`, told apart by its type from a real score of the same value."""


def adaptable_fit() -> Any:
    """`BaseSearchCV.fit` without its decorators; RuntimeError if a copy of it would go wrong."""
    fit = inspect.unwrap(_search.BaseSearchCV.fit)
    if change := next(_changes(fit), None):
        raise RuntimeError(
            f"EDASearchCV cannot run on scikit-learn {sklearn.__version__}, whose search no longer "
            f"{change}. Upgrade eda_adapters, or install scikit-learn 1.9."
        )
    return fit


def with_globals(function: Any, **replacements: Any) -> Any:
    """A copy of `function` that sees other values for some global names.

    Unlike patching its module, this is invisible to other searches and threads.
    """
    names = function.__globals__ | replacements
    copy = FunctionType(function.__code__, names, None, function.__defaults__, function.__closure__)
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy


def do_nothing(*args: Any, **options: Any) -> None:
    pass


def _changes(fit: Any) -> Iterator[str]:
    """What scikit-learn has stopped doing. Each check relies on those before it."""
    inner = {code.co_name: code for code in _inner_code(fit.__code__)}
    if "evaluate_candidates" not in inner:
        yield "defines evaluate_candidates within fit"
    evaluate = inner["evaluate_candidates"]
    names = set(evaluate.co_names).union(*(code.co_names for code in _inner_code(evaluate)))
    for helper in _HELPERS:
        if helper not in names or helper not in fit.__globals__:
            yield f"calls {helper} directly"
    arguments = inspect.getargs(evaluate).args
    if "cv" not in arguments:
        yield "takes splits for each batch"
    if not (
        "callback_ctx" in arguments
        and "callback_ctx" in inspect.signature(RandomizedSearchCV._run_search).parameters
        and "subcontext" in names
        and inspect.signature(CallbackContext.subcontext).parameters.keys() >= _TASK_OPTIONS
    ):
        yield "passes a callback context with numbered tasks"
    if not _keeps_error_score():
        yield "returns the error_score object itself for a failure"


def _inner_code(code: CodeType) -> Iterator[CodeType]:
    """The functions and generators inside `code`, at any depth."""
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from _inner_code(constant)


class _Unfit(BaseEstimator):
    def fit(self, X: Any, y: Any = None) -> None:
        raise ValueError


def _keeps_error_score() -> bool:
    """Let one fit and one scoring fail. `_score` is copied only to silence its warning."""
    marker, rows, X = ErrorScore(0), np.arange(1), np.zeros((1, 1))
    unused: dict[str, Any] = dict.fromkeys(["parameters", "fit_params", "score_params", "scorer"])
    score = with_globals(_validation._score, warnings=SimpleNamespace(warn=do_nothing))
    try:
        fitted = _search._fit_and_score(
            _Unfit(), X, None, train=rows, test=rows, verbose=0, error_score=marker, **unused
        )
        scored = score(_Unfit(), X, None, _Unfit.fit, None, error_score=marker)
        return isinstance(fitted["test_scores"], ErrorScore) and isinstance(scored, ErrorScore)
    except (TypeError, KeyError):
        return False

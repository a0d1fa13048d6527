"""The search estimator."""

import math
import warnings
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from sklearn.utils import check_random_state

from eda_adapters._checks import check_int, check_seed
from eda_adapters.algorithms._registry import DEFAULT, resolve
from eda_adapters.engine._algorithm import Algorithm
from eda_adapters.engine._engine import Engine
from eda_adapters.engine._proposal import Proposal
from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.sklearn._batches import BatchedSearchCV, Batches, Score
from eda_adapters.sklearn._candidates import Candidates

#: The first candidates depend on no result, so they run together.
_FIRST_BATCH = 6
#: Later batches add one candidate for every this many results, up to the largest.
_RESULTS_PER_CANDIDATE = 20
_LARGEST_BATCH = 64


class EDASearchCV(BatchedSearchCV):
    """Hyperparameter search that learns from each result: RandomizedSearchCV, by a change of name.

    Parameters
    ----------
    estimator : estimator
    param_distributions : dict or list of dict
        For each parameter, a list of any values, a frozen SciPy distribution, any object with
        ``rvs``, or a `Float`, `Int` or `Categorical`. Distributions are searched through their
        quantiles, lists of sorted numbers as ordered, and other lists as categories. With a list of
        dicts, the search also chooses the dict.
    n_iter : int
        The number of candidates. If lists allow fewer, each is tried once, with a warning.
    algorithm : Algorithm or str
        An algorithm's settings, or its name.
    batch_size : int, optional
        How many candidates are evaluated before the search learns again; `n_jobs` can run
        ``batch_size * n_splits`` fits at once. By default batches start small, which finds better
        candidates, and grow as results come in.
    search_metric : str, optional
        With several metrics, the one to maximise. By default the one that `refit` names, or else
        the first, with a warning.
    scoring, n_jobs, refit, cv, verbose, pre_dispatch, random_state, error_score, return_train_score
        As in `sklearn.model_selection.RandomizedSearchCV`. All candidates see the same splits, and
        `n_jobs` does not change the result. The search avoids candidates that fail, whatever
        `error_score` is.

    Attributes
    ----------
    cv_results_, best_estimator_, best_score_, best_params_, best_index_, scorer_, n_splits_
        As in RandomizedSearchCV, like its other fitted attributes. The rows of `cv_results_` are in
        the order of evaluation.

    Examples
    --------
    >>> from scipy.stats import loguniform
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> space = {"C": loguniform(1e-2, 1e3), "kernel": ["rbf", "poly"]}
    >>> search = EDASearchCV(SVC(), space, n_iter=20, random_state=0)
    >>> bool(search.fit(*load_iris(return_X_y=True)).best_score_ > 0.95)
    True
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **BatchedSearchCV._parameter_constraints,
        "param_distributions": [dict, list],
        "n_iter": [int, np.integer],
        "algorithm": [str, Algorithm],
        "batch_size": [int, np.integer, None],
        "search_metric": [str, None],
        "random_state": ["random_state"],
    }

    def __init__(
        self,
        estimator: Any,
        param_distributions: Any,
        *,
        n_iter: int = 10,
        algorithm: Algorithm | str = DEFAULT,
        batch_size: int | None = None,
        search_metric: str | None = None,
        scoring: Any = None,
        n_jobs: int | None = None,
        refit: bool | str | Callable[[dict[str, Any]], int] = True,
        cv: Any = None,
        verbose: int = 0,
        pre_dispatch: int | str = "2*n_jobs",
        random_state: int | np.random.RandomState | None = None,
        error_score: float | str = np.nan,
        return_train_score: bool = False,
    ) -> None:
        self.param_distributions = param_distributions
        self.n_iter = n_iter
        self.algorithm = algorithm
        self.batch_size = batch_size
        self.search_metric = search_metric
        self.random_state = random_state
        super().__init__(
            estimator=estimator,
            scoring=scoring,
            n_jobs=n_jobs,
            refit=refit,
            cv=cv,
            verbose=verbose,
            pre_dispatch=pre_dispatch,
            error_score=error_score,
            return_train_score=return_train_score,
        )

    def _search(self, open_batches: Callable[[int], Batches]) -> None:
        n_iter = check_int("n_iter", self.n_iter, 1)
        if self.batch_size is not None:
            check_int("batch_size", self.batch_size, 1)
        algorithm = resolve(self.algorithm)
        rng = check_random_state(self.random_state)
        candidates = Candidates(self.param_distributions, n_iter, rng)
        metric = _Metric(self.search_metric, self.refit, self.scoring)

        if candidates.size <= n_iter and not candidates.has_distribution:
            grid = list(candidates.grid())
            if len(grid) < n_iter:
                warnings.warn(
                    f"The total space of parameters {len(grid)} is smaller than n_iter={n_iter}. "
                    f"Running {len(grid)} iterations. For exhaustive searches, use GridSearchCV.",
                    stacklevel=2,
                )
            batches = open_batches(len(grid))
            batches.evaluate(grid)
        else:
            engine = Engine(candidates.space, algorithm, n_iter, check_seed("random_state", rng))
            batches = open_batches(n_iter)
            while (done := engine.archive.count) < n_iter:
                proposal = self._ask(engine, done, n_iter - done)
                numbers = candidates.claim(proposal.numbers)
                scores = batches.evaluate([candidates.settings(row) for row in numbers])
                losses = np.array([metric.loss(splits) for splits in scores])
                engine.tell(engine.amend(proposal, numbers), Outcomes(losses))
        batches.close()

    def _ask(self, engine: Engine, done: int, left: int) -> Proposal:
        if self.batch_size is not None:
            return engine.ask(min(int(self.batch_size), left))
        if not engine.algorithm.surrogate:  # nothing is learnt until a generation is complete
            return engine.ask(at_most=left)
        size = 1 + done // _RESULTS_PER_CANDIDATE if done else _FIRST_BATCH
        return engine.ask(min(size, _LARGEST_BATCH, left))


class _Metric:
    """The score that the search follows."""

    def __init__(self, name: str | None, refit: Any, scoring: Any) -> None:
        self._name = refit if name is None and isinstance(refit, str) else name
        if isinstance(scoring, list | tuple | dict):
            self._check(list(scoring))
        elif name is not None and not callable(scoring):
            self._check([scoring or "score"])

    def loss(self, splits: list[Score]) -> float:
        """The negated mean over a candidate's splits; NaN if any failed or is not finite."""
        mean = sum(map(self._select, splits)) / len(splits)
        return -mean if math.isfinite(mean) else math.nan

    def _select(self, score: Score) -> float:
        if not isinstance(score, dict):
            return score
        self._check(list(score))
        if self._name is None:
            self._name = next(iter(score))
            warnings.warn(
                f"There are several metrics and refit names none, so the search maximises the "
                f"first, {self._name!r}. Set search_metric to choose.",
                stacklevel=2,
            )
        return score[self._name]

    def _check(self, names: list[str]) -> None:
        if self._name is not None and self._name not in names:
            raise ValueError(
                f"search_metric must be one of the metrics {names}, got {self._name!r}"
            )

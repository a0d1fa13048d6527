"""The public ask/tell optimizer."""

import os
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from eda_adapters._checks import check_int, check_seed
from eda_adapters._state import Array
from eda_adapters.algorithms._registry import DEFAULT, resolve
from eda_adapters.checkpoints._checkpoint import Checkpoint, write_checkpoint
from eda_adapters.engine._algorithm import Algorithm
from eda_adapters.engine._engine import Engine
from eda_adapters.engine._matching import match
from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.space._space import Space, SpaceLike
from eda_adapters.space._user_points import check_distinct_choices, from_user, to_user


class Optimizer:
    """Minimises a function that you evaluate yourself, in any order and at any pace.

    Parameters
    ----------
    space : sequence or dict
        A sequence of ``(low, high)`` pairs, `Float`, `Int` or `Categorical`, whose points are rows
        of an array; or a dict of them, whose points are dicts.
    algorithm : Algorithm or str
        An algorithm's settings, or its name.
    budget : int, optional
        How many evaluations you plan. It sizes the algorithm; asking past it still works.
    seed : int or numpy.random.Generator, optional
        The same seed and told values give the same run.

    Examples
    --------
    >>> optimizer = Optimizer([(-5, 5)] * 3, budget=300, seed=0)
    >>> while not optimizer.stop_reason:
    ...     points = optimizer.ask()
    ...     optimizer.tell(points, ((points - 1) ** 2).sum(axis=1))
    >>> optimizer.best_x.round(3)
    array([1., 1., 1.])
    """

    def __init__(
        self,
        space: SpaceLike,
        algorithm: Algorithm | str = DEFAULT,
        *,
        budget: int | None = None,
        seed: int | np.random.Generator | None = None,
    ) -> None:
        budget = None if budget is None else check_int("budget", budget, 1)
        variables = Space(space)
        check_distinct_choices(variables)
        self._engine = Engine(variables, resolve(algorithm), budget, check_seed("seed", seed))

    def ask(self, n: int | None = None) -> Any:
        """Propose points to evaluate. It never blocks and never runs dry.

        Parameters
        ----------
        n : int, optional
            How many. By default, what the algorithm's current batch still needs, cut to the
            budget less the results told.

        Returns
        -------
        ndarray of shape (n, variables), or list of dict
        """
        engine = self._engine
        if n is not None and (n := check_int("n", n, 0)) == 0:
            return to_user(engine.space, engine.pending.numbers[:0])
        engine.end_warm_start()
        left = (engine.budget or 0) - self.n_evaluations
        return to_user(engine.space, engine.ask(n, at_most=left if left > 0 else None).numbers)

    def tell(self, points: Any, values: ArrayLike, violations: ArrayLike | None = None) -> None:
        """Report results: any points of the space, asked for or not, in any order.

        A call that raises changes nothing, so it can be corrected and repeated.

        Parameters
        ----------
        points : array_like of shape (n, variables), or list of dict
            Or a single point, with a single value.
        values : array_like of shape (n,)
            Lower is better. NaN, +inf and masked entries mark a failure, and rank last.
        violations : array_like of shape (n,) or (n, constraints), optional
            Positive where a constraint is broken. Feasible points rank first, and the rest by the
            sum of their positive violations. NaN marks a failure.
        """
        told = _as_floats("values", values)
        single = told.ndim == 0
        numbers = from_user(self._engine.space, points, single)
        if told.shape != (len(numbers),) and not (single and len(numbers) == 1):
            raise ValueError(
                f"values must have shape ({len(numbers)},), one per point, got {told.shape}"
            )
        signed = None if violations is None else _as_constraints(violations, len(numbers), single)
        if len(numbers):
            proposal, order = match(self._engine, numbers)
            self._engine.tell(proposal, Outcomes(told.reshape(-1), signed)[order])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint, in one step and without pickle. An existing file is replaced.

        Points that were asked for and not yet told can be told after `load`.
        """
        write_checkpoint(path, self._engine)

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        *,
        space: SpaceLike | None = None,
        algorithm: Algorithm | str | None = None,
    ) -> Self:
        """Continue from a checkpoint of `save` or of `minimize`.

        The run goes on as if it had never stopped. In a release whose internals differ, a new
        search starts from the saved results, with a warning.

        Parameters
        ----------
        path : path
        space : sequence or dict, optional
            The saved space, needed only if it has choices that are not plain data.
        algorithm : Algorithm or str, optional
            Needed if a setting is not plain data. Another algorithm starts from the saved results.

        Raises
        ------
        ValueError
            If the file is damaged, no checkpoint, from a newer format or for another `space`.
        """
        saved = Checkpoint(path)
        if space is None:
            searched = saved.space()
        else:
            saved.check_space(searched := Space(space))
        settings = saved.algorithm() if algorithm is None else resolve(algorithm)
        engine, batch = saved.restore(searched, settings)
        if batch is not None:
            engine.tell(*batch.finished())
            engine.forget(batch.proposal)
        optimizer = cls.__new__(cls)
        optimizer._engine = engine
        return optimizer

    @property
    def algorithm(self) -> Algorithm:
        """The algorithm's settings."""
        return self._engine.algorithm

    @property
    def budget(self) -> int | None:
        """The planned number of evaluations."""
        return self._engine.budget

    @property
    def best_x(self) -> Any:
        """The best point told, or None while every evaluation has failed."""
        best = self._engine.archive.best_numbers
        return None if best is None else to_user(self._engine.space, best[None])[0]

    @property
    def best_value(self) -> float:
        """The value of `best_x`; inf if there is none."""
        return self._engine.archive.best_value

    @property
    def best_violation(self) -> float:
        """The total violation of `best_x`: 0 if it is feasible, inf if there is none."""
        return self._engine.archive.best_violation

    @property
    def history(self) -> Array:
        """A row for each improvement of the best point: the evaluations so far, and its value."""
        return self._engine.archive.improvements()

    @property
    def trace(self) -> dict[str, Any]:
        """How the told points' spread and correlations changed, for `eda_adapters.plot`.

        It covers the first 20 free numeric variables, under the keys ``names``, ``evaluations``,
        ``spread`` and ``correlation``.
        """
        return self._engine.trace.snapshot()

    @property
    def n_evaluations(self) -> int:
        """How many results have been told."""
        return self._engine.archive.count

    @property
    def n_restarts(self) -> int:
        """How many times a converged search was replaced by a new one."""
        return self._engine.restarts

    @property
    def stop_reason(self) -> Literal["budget_spent", "space_exhausted"] | None:
        """Why there is reason to stop, or None. Asking still works afterwards."""
        if self._engine.used_up:
            return "space_exhausted"
        if self.budget is not None and self.n_evaluations >= self.budget:
            return "budget_spent"
        return None


def _as_floats(name: str, given: Any) -> Array:
    try:
        array = np.asarray(given)
        if array.dtype.kind in "USc" or (
            array.dtype.kind == "O" and None in array.ravel().tolist()
        ):
            raise TypeError(f"got {given!r}; use NaN for a failed evaluation")
        if isinstance(given, np.ma.MaskedArray):
            return np.ma.filled(given.astype(float), np.nan)
        return array.astype(float)
    except (TypeError, ValueError, OverflowError) as error:
        raise type(error)(f"{name} must be real numbers: {error}") from None


def _as_constraints(violations: ArrayLike, count: int, single: bool) -> Array:
    table = _as_floats("violations", violations)
    if single and table.ndim < 2:
        table = table.reshape(1, -1)
    if table.ndim not in (1, 2) or len(table) != count:
        raise ValueError(
            f"violations must have shape ({count},) or ({count}, constraints), got {table.shape}"
        )
    return table[:, None] if table.ndim == 1 else table

"""The `OptimizeResult` of a run: finished, under way or interrupted."""

from copy import deepcopy

import numpy as np
from scipy.optimize import OptimizeResult

from eda_adapters._state import Array
from eda_adapters.engine.results._archive import Archive
from eda_adapters.engine.results._outcomes import UNKNOWN, Outcomes
from eda_adapters.engine.results._scores import to_scores
from eda_adapters.running._run import Run
from eda_adapters.running._stopping import (
    INTERRUPTED,
    NOT_FEASIBLE,
    NOT_FINITE,
    SUCCESS,
    UNBOUNDED,
    Ending,
)
from eda_adapters.space._space import Space
from eda_adapters.space._variables import Open

#: An open variable that ends this many radii from its centre has run away.
_FAR = 1e14


class _Result(OptimizeResult):
    """Prints without the bulky trace, and pickles as SciPy's own class."""

    def __repr__(self) -> str:
        return repr(OptimizeResult({key: item for key, item in self.items() if key != "trace"}))

    def __reduce__(self) -> tuple[type, tuple[dict[str, object]]]:
        return OptimizeResult, (dict(self),)


def best_x(archive: Archive) -> Array:
    """The best point. If none has a value, an evaluated one; if there is none, NaN."""
    if archive.best_numbers is not None:
        return archive.best_numbers.copy()
    return archive.numbers[0].copy() if len(archive) else np.full(archive.numbers.shape[1], np.nan)


def intermediate_result(archive: Archive, iterations: int) -> OptimizeResult:
    """What a callback gets."""
    not_called = archive.best_value == UNKNOWN and archive.best_violation > 0
    return OptimizeResult(
        x=best_x(archive),
        fun=np.inf if not_called else archive.best_value,
        constr_violation=archive.best_violation,
        nfev=archive.count,
        nit=iterations,
    )


def final_result(run: Run, ending: Ending) -> OptimizeResult:
    """The whole result, which takes in the finished part of an open batch."""
    engine, archive = run.engine, run.engine.archive
    if (batch := run.untold()) and batch.done.any():
        proposal, outcomes = batch.finished()
        archive = deepcopy(archive)
        archive.add(proposal.numbers, outcomes, to_scores(outcomes))
    status, message = ending
    if flaw := _flaw(engine.space, archive):
        status = flaw.status if status < INTERRUPTED else status
        message = f"{message} {flaw.message}"
    if run.errors:
        message += f" Exceptions ranked last: {run.errors:,}; the latest was {run.last_error}"
    history = archive.improvements()
    history[history[:, 1] == UNKNOWN, 1] = np.inf
    return _Result(
        intermediate_result(archive, run.iterations),
        success=status == SUCCESS,
        status=status,
        message=message,
        maxcv=_largest_violation(archive.best_outcome),
        history=history,
        nerrors=run.errors,
        nrestarts=engine.restarts,
        trace=engine.trace.snapshot(),
    )


def _largest_violation(best: Outcomes) -> float:
    """Where only the sum of the violations was stored, that stands for the largest."""
    return float(best.constraints.max(initial=best.handicaps[0])) if len(best) else np.inf


def _flaw(space: Space, archive: Archive) -> Ending | None:
    """Why the best point is no solution, however the run ended."""
    if archive.best_numbers is None:
        return Ending(NOT_FINITE, "No evaluation gave a finite value.")
    if archive.best_violation > 0:
        return Ending(
            NOT_FEASIBLE,
            f"No feasible point was found: x breaks the constraints by {archive.best_violation:g}.",
        )
    if archive.best_value == -np.inf:
        return Ending(UNBOUNDED, "The function is unbounded below: it returned -inf.")
    for i, (variable, x) in enumerate(zip(space.variables, archive.best_numbers, strict=True)):
        if isinstance(variable, Open) and abs(x - variable.centre) / _FAR > variable.radius:
            return Ending(
                UNBOUNDED, f"The function may have no minimum: x[{i}] ran away to {x:.3g}."
            )
    return None

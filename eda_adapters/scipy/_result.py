"""The `OptimizeResult` of a run: finished, under way or interrupted."""

import numpy as np
from scipy.optimize import OptimizeResult

from eda_adapters._state import Array
from eda_adapters.engine.results._archive import Archive
from eda_adapters.engine.results._outcomes import UNKNOWN, Outcomes
from eda_adapters.running._run import Run
from eda_adapters.running.stopping._endings import SUCCESS, Ending, find_flaw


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


def intermediate_result(run: Run) -> OptimizeResult:
    """What a callback gets."""
    return _best(run.engine.archive, run.iterations)


def _best(archive: Archive, iterations: int) -> OptimizeResult:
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
    engine, archive = run.engine, run.results()
    status, message = ending.despite(find_flaw(engine.space, archive))
    if run.errors:
        message += f" Exceptions ranked last: {run.errors:,}; the latest was {run.last_error}"
    history = archive.improvements()
    history[history[:, 1] == UNKNOWN, 1] = np.inf
    return _Result(
        _best(archive, run.iterations),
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

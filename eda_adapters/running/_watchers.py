"""What follows a run without steering it: the user's callback and the progress bar."""

import inspect
from collections.abc import Callable
from typing import Any

from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.running._result import best_x, intermediate_result
from eda_adapters.running._run import Run


def wrap_callback(callback: Any) -> Callable[[Run], object] | None:
    """Call `callback` in the one of SciPy's two ways that its signature asks for."""
    if callback is None:
        return None
    if not callable(callback):
        raise TypeError(f"callback must be callable, got {callback!r}")
    try:
        parameters = set(inspect.signature(callback).parameters)
    except (TypeError, ValueError):  # some built-ins have no signature
        parameters = set()
    if parameters == {"intermediate_result"}:
        return lambda run: callback(
            intermediate_result=intermediate_result(run.engine.archive, run.iterations)
        )
    return lambda run: callback(best_x(run.engine.archive))


class ProgressBar:
    """Shows the evaluations so far and the best value, on standard error."""

    def __init__(self, run: Run, maxfev: int | None) -> None:
        from tqdm import tqdm

        self._best = (float("inf"), float("inf"))
        done = run.engine.archive.count + (int(run.batch.done.sum()) if run.batch else 0)
        self._bar = tqdm(total=maxfev, initial=done, unit=" evaluations", miniters=1)
        self._show(run.engine.archive.best_violation, run.engine.archive.best_value)

    def advance(self, outcomes: Outcomes) -> None:
        """Count finished evaluations."""
        for pair in zip(outcomes.violations.tolist(), outcomes.values.tolist(), strict=True):
            self._show(*pair)
        self._bar.update(len(outcomes))

    def close(self) -> None:
        """Leave the bar on the screen."""
        self._bar.close()

    def _show(self, violation: float, value: float) -> None:
        if value < float("inf") and (violation, value) < self._best:
            self._best = (violation, value)
            text = f"infeasible by {violation:.3g}" if violation else f"best={value:.6g}"
            self._bar.set_postfix_str(text, refresh=False)

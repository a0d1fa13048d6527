"""When a run ends, and the status that says why. Every rule counts; none reads a clock."""

import numpy as np

from eda_adapters.engine._engine import Engine
from eda_adapters.running._options import Options
from eda_adapters.running.stopping._endings import MAXFEV, MAXITER, SUCCESS, UNBOUNDED, Ending
from eda_adapters.running.stopping._progress import Progress

_DEFAULT_TOL = 1e-9
#: The default patience, in evaluations for each variable and one more. A search without bounds is a
#: local one, whereas a box is to be searched all over, which takes restarts.
_OPEN_PATIENCE, _BOX_PATIENCE = 150, 400
#: Integers are refined by restarts, not by small steps, so progress comes at long intervals.
_STEPPED_PATIENCE = 20_000
#: Patience also lasts this many iterations, which matters for large populations.
_PATIENT_ITERATIONS = 30
#: A run without `maxfev` or `maxiter` gives up when it has passed both of these.
_MOST_PER_VARIABLE = 20_000
_MOST_ITERATIONS = 2_000


class Stopping:
    """The rules that `options` ask for."""

    def __init__(self, engine: Engine, options: Options, progress: Progress) -> None:
        self._engine, self._options, self._progress = engine, options, progress
        self._width = max(len(engine.space.columns), 1)
        self._finite = np.isfinite(engine.space.size)
        scales = engine.space.scales
        self._patience = (_OPEN_PATIENCE if scales.open.size else _BOX_PATIENCE) * (self._width + 1)
        if scales.stepped.size:
            self._patience = max(self._patience, _STEPPED_PATIENCE)
        self._tol = _DEFAULT_TOL if options.tol is None else options.tol
        self._converges = not (options.maxfev and options.tol is None and not options.patience)

    def check(self, iteration: int) -> Ending | None:
        """The reason to end after `iteration` iterations, if there is one."""
        options, archive = self._options, self._engine.archive
        count = archive.count
        if self._finite and self._engine.used_up:
            return Ending(SUCCESS, "Every point of the space was evaluated.")
        if self._converges and archive.best_value == -np.inf and not archive.best_violation:
            return Ending(UNBOUNDED, "No lower value is possible.")
        if self._converges and (idle := self._idle(iteration)):
            return Ending(
                SUCCESS,
                f"The last {idle:,} evaluations improved on the best by less than "
                f"tol={self._tol:g}.",
            )
        if options.maxfev and count >= options.maxfev:
            if self._converges:
                return Ending(MAXFEV, f"maxfev={options.maxfev:,} was reached before tol was met.")
            return Ending(SUCCESS, f"The budget of maxfev={options.maxfev:,} was spent.")
        if options.maxiter and iteration >= options.maxiter:
            return Ending(MAXITER, f"maxiter={options.maxiter:,} was reached.")
        if options.maxfev or options.maxiter or iteration < _MOST_ITERATIONS:
            return None
        if count >= _MOST_PER_VARIABLE * self._width + self._patience:
            return Ending(MAXFEV, f"tol was not met in {count:,} evaluations; set maxfev for more.")
        return None

    def _idle(self, iteration: int) -> int:
        """The evaluations since the last progress if they exhaust the patience, else 0."""
        progress, patience = self._progress, self._options.patience
        window = min(20 + 2 * self._width, patience or 1000)
        progress.note(self._engine.archive, iteration, self._tol, window)
        idle = progress.seen - progress.evaluations
        if patience is None:
            if iteration - progress.iteration < _PATIENT_ITERATIONS:
                return 0
            patience = max(self._patience, progress.evaluations // 2)
        return idle if idle >= patience else 0

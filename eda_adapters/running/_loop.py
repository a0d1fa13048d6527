"""The loops that ask, evaluate and tell until a run ends."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from eda_adapters.checkpoints._batch import OpenBatch
from eda_adapters.engine._proposal import Proposal
from eda_adapters.running._options import Options
from eda_adapters.running._result import final_result
from eda_adapters.running._run import Run
from eda_adapters.running._saving import Saver
from eda_adapters.running._stopping import CALLBACK, INTERRUPTED, Ending, Stopping
from eda_adapters.running._watchers import ProgressBar
from eda_adapters.running._workers import Evaluate, Pool, open_workers
from eda_adapters.running.evaluation._objective import Objective, Outcome


class Loop:
    """Drives a `Run` to its end."""

    def __init__(
        self,
        run: Run,
        options: Options,
        callback: Callable[[Run], object] | None,
        saver: Saver | None,
    ) -> None:
        self._run, self._options, self._callback, self._saver = run, options, callback, saver
        self._stopping = Stopping(run.engine, options, run.progress)
        self._bar: ProgressBar | None = None

    def solve(self, objective: Objective) -> OptimizeResult:
        """Return the result, or raise with the result so far attached to the exception."""
        run, options = self._run, self._options
        try:
            with run.shield.installed(), open_workers(objective, options) as evaluate:
                self._bar = ProgressBar(run, options.maxfev) if options.disp else None
                if options.asynchronous and isinstance(evaluate, Pool):
                    ending = self._asynchronously(evaluate)
                else:
                    ending = self._in_batches(evaluate)
                if self._saver:
                    self._saver.save(run)
            result = final_result(run, ending)
        except BaseException as error:
            self._rescue(error)
            raise
        finally:
            if self._bar:
                self._bar.close()
        return result

    def _in_batches(self, evaluate: Evaluate) -> Ending:
        run, options = self._run, self._options
        ending = None if run.batch else self._stopping.check(run.iterations)
        while ending is None:
            batch = run.open_batch(options.batch_size, options.maxfev)
            evaluate(batch.proposal.numbers, (~batch.done).nonzero()[0], self._record_in_batch)
            run.close_batch(batch)
            ending = self._end_iteration()
        return ending

    def _record_in_batch(self, rows: Any, outcome: Outcome, more: bool) -> None:
        batch = self._run.batch
        assert batch is not None
        self._run.record(batch, rows, outcome)
        if self._bar:
            self._bar.advance(batch.outcomes[np.atleast_1d(np.arange(len(batch.done))[rows])])
        if self._saver:
            self._saver.note(outcome[2])
            if not more:
                self._saver.save_if_due(self._run)

    def _asynchronously(self, pool: Pool) -> Ending:
        """Give each worker a new point as soon as it is free. An iteration is one result each."""
        run, options, archive = self._run, self._options, self._run.engine.archive
        size = options.batch_size or pool.size or 1
        unfinished = run.dissolve_batch()
        counted = archive.count
        limit = options.maxfev
        if options.maxiter:
            last = counted + max(options.maxiter - run.iterations, 0) * size
            limit = min(limit or last, last)
        with pool.salvaging(self._record_alone):
            _submit(pool, unfinished)
            ending = None if len(pool) else self._stopping.check(run.iterations)
            while ending is None or len(pool):  # what is in flight at the end is waited for
                while ending is None and (free := min(size, run.room(limit)) - len(pool)) > 0:
                    with run.shield:
                        proposal = run.ask(int(free), free)
                    _submit(pool, proposal)
                if self._saver:
                    self._saver.save_if_due(run)
                pool.collect(self._record_alone)
                spent = run.room(limit) <= 0 or run.engine.used_up
                while ending is None and archive.count - counted >= (1 if spent else size):
                    counted = min(counted + size, archive.count)
                    run.iterations += 1
                    ending = self._end_iteration()
        return ending

    def _record_alone(self, point: Proposal, outcome: Outcome, more: bool) -> None:
        run = self._run
        batch = OpenBatch(point, run.engine.archive.count)
        run.record(batch, 0, outcome)
        run.batch = batch
        run.close_batch(batch, iterations=0)
        if self._bar:
            self._bar.advance(batch.outcomes)
        if self._saver:
            self._saver.note(outcome[2])

    def _end_iteration(self) -> Ending | None:
        if self._callback:
            try:
                self._callback(self._run)
            except StopIteration:
                return Ending(CALLBACK, "`callback` raised `StopIteration`.")
        with self._run.shield:
            return self._stopping.check(self._run.iterations)

    def _rescue(self, error: BaseException) -> None:
        ending = Ending(INTERRUPTED, f"Interrupted by {type(error).__name__}.")
        result = vars(error)["partial_result"] = final_result(self._run, ending)
        if result.nfev:
            error.add_note(
                f"minimize stopped at nfev={result.nfev:,}; "
                "this exception's partial_result attribute has the best point and the history."
            )
        if self._saver:
            self._saver.save(self._run)


def _submit(pool: Pool, proposal: Proposal) -> None:
    for row, x in enumerate(proposal.numbers):
        pool.submit(proposal[row : row + 1], x)

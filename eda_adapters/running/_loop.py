"""The loops that ask, evaluate and tell until a run ends."""

from collections.abc import Callable
from typing import Any

import numpy as np

from eda_adapters.checkpoints._batch import OpenBatch
from eda_adapters.engine._proposal import Proposal
from eda_adapters.running._options import Options
from eda_adapters.running._progress_bar import ProgressBar
from eda_adapters.running._run import Run
from eda_adapters.running._saving import Saver
from eda_adapters.running.evaluation._objective import Outcome
from eda_adapters.running.stopping._endings import Ending
from eda_adapters.running.stopping._rules import Stopping
from eda_adapters.running.workers._choice import Evaluate, Pool

#: Is called after each iteration, and may end the run.
Watcher = Callable[[Run], Ending | None]


class Loop:
    """Drives a `Run`."""

    def __init__(
        self,
        run: Run,
        options: Options,
        evaluate: Evaluate,
        saver: Saver | None,
        bar: ProgressBar | None,
    ) -> None:
        self.run = run
        self._options, self._evaluate, self._saver, self._bar = options, evaluate, saver, bar
        self._stopping = Stopping(run.engine, options, run.progress)
        self._watcher: Watcher | None = None

    def search(self, watcher: Watcher | None) -> Ending:
        """Evaluate what the engine asks for, until there is a reason to end."""
        self._watcher = watcher
        if self._options.asynchronous and isinstance(self._evaluate, Pool):
            return self._asynchronously(self._evaluate)
        return self._in_batches(self._evaluate)

    def _in_batches(self, evaluate: Evaluate) -> Ending:
        run, options = self.run, self._options
        ending = None if run.batch else self._stopping.check(run.iterations)
        while ending is None:
            batch = run.open_batch(options.batch_size, options.maxfev)
            evaluate(batch.proposal.numbers, (~batch.done).nonzero()[0], self._record_in_batch)
            run.close_batch(batch)
            ending = self._end_iteration()
        return ending

    def _record_in_batch(self, rows: Any, outcome: Outcome, more: bool) -> None:
        batch = self.run.batch
        assert batch is not None
        self.run.record(batch, rows, outcome)
        if self._bar:
            self._bar.advance(batch.outcomes[np.atleast_1d(np.arange(len(batch.done))[rows])])
        if self._saver:
            self._saver.note(outcome[2])
            if not more:
                self._saver.save_if_due(self.run)

    def _asynchronously(self, pool: Pool) -> Ending:
        """Give each worker a new point as soon as it is free. An iteration is one result each."""
        run, options, archive = self.run, self._options, self.run.engine.archive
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
        run = self.run
        batch = OpenBatch(point, run.engine.archive.count)
        run.record(batch, 0, outcome)
        run.batch = batch
        run.close_batch(batch, iterations=0)
        if self._bar:
            self._bar.advance(batch.outcomes)
        if self._saver:
            self._saver.note(outcome[2])

    def _end_iteration(self) -> Ending | None:
        if self._watcher and (ending := self._watcher(self.run)):
            return ending
        with self.run.shield:
            return self._stopping.check(self.run.iterations)


def _submit(pool: Pool, proposal: Proposal) -> None:
    for row, x in enumerate(proposal.numbers):
        pool.submit(proposal[row : row + 1], x)

"""Where points are evaluated: here, through a map, or by an executor."""

import os
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from copy import deepcopy
from functools import partial
from pickle import PicklingError
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from eda_adapters._checks import check_int
from eda_adapters._state import Array, Indices
from eda_adapters.running._options import Options
from eda_adapters.running._warnings import warn
from eda_adapters.running.evaluation._objective import Objective, Outcome

#: Takes a key (a row of the batch, or several), its outcome, and whether more are ready at once.
Record = Callable[[Any, Outcome, bool], None]
#: Evaluates the given rows of an array, and records each outcome as soon as it has it.
Evaluate = Callable[[Array, Indices, Record], None]

_MOST_PROCESSES = 4096
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
#: Seconds after which an idle process ends, so that a killed run leaves none behind for long.
_IDLE_SECONDS = 300


class Pool:
    """The evaluations that an executor has in hand.

    Attributes
    ----------
    size : int or None
        How many it can run at once, if that is known.
    """

    def __init__(self, executor: Executor, task: Callable[[Array], Outcome], size: int | None):
        self.size = size
        self._executor, self._task = executor, task
        self._keys: dict[Future[Outcome], Any] = {}
        self._finished: SimpleQueue[Future[Outcome]] = SimpleQueue()

    def __len__(self) -> int:
        return len(self._keys)

    def __call__(self, points: Array, rows: Indices, record: Record) -> None:
        with self.salvaging(record):
            for row in rows.tolist():
                self.submit(row, points[row])
            while self._keys:
                self.collect(record)

    def submit(self, key: Any, x: Array) -> None:
        """Start to evaluate `x`."""
        try:
            future = self._executor.submit(self._task, x)
        except (TypeError, PicklingError) as error:
            error.add_note(
                "These workers need to pickle fun, args and the constraints. "
                "A ThreadPoolExecutor does not."
            )
            raise
        self._keys[future] = key
        future.add_done_callback(self._finished.put)

    def collect(self, record: Record) -> None:
        """Wait for an evaluation to finish, and record all that have."""
        while True:
            try:
                future = self._finished.get(timeout=1)  # Windows takes Ctrl-C only between waits
            except Empty:
                continue
            outcome, more = future.result(), not self._finished.empty()
            record(self._keys.pop(future), outcome, more)
            if not more:
                return

    @contextmanager
    def salvaging(self, record: Record) -> Iterator[None]:
        """On an exception, cancel what has not started and record what has finished."""
        try:
            yield
        except BaseException:
            futures, self._keys = self._keys, {}
            for future in futures:
                future.cancel()
            for future, key in futures.items():
                if future.done() and not future.cancelled() and future.exception() is None:
                    record(key, future.result(), True)
            raise


def check_workers(options: Options) -> None:
    """Check `options.workers` and what depends on it. A count becomes a positive int."""
    workers = options.workers
    if isinstance(workers, type) and hasattr(workers, "submit"):
        raise TypeError(f"workers must be an instance: write {workers.__name__}(...)")
    if hasattr(workers, "get_executor"):  # a Dask client
        workers = workers.get_executor(pure=False)
    if not (callable(workers) or hasattr(workers, "submit")):
        expected = "workers must be a count, -1 for all cores, a map-like callable or an executor"
        if not isinstance(workers, int | np.integer) or isinstance(workers, bool):
            raise TypeError(f"{expected}, got {workers!r}")
        if workers < 1 and workers != -1:
            raise ValueError(f"{expected}, got {workers}")
        workers = check_int("workers", workers, high=_MOST_PROCESSES)
    if options.vectorized and workers != 1:
        message = "workers overrides vectorized: fun is called with one point at a time"
        warn(message)
        options.vectorized = False
    if options.asynchronous and not isinstance(workers, int):
        if not hasattr(workers, "submit"):
            raise ValueError("asynchronous needs workers to be a count or an executor, not a map")
        if not (options.batch_size or _capacity(workers)):
            raise ValueError(
                "asynchronous cannot tell how many workers this executor has: "
                "set the batch_size option to that number"
            )
    options.workers = workers


@contextmanager
def open_workers(objective: Objective, options: Options) -> Iterator[Evaluate]:
    """The evaluator for checked `options`. It stops the processes that it starts, and no others."""
    workers = options.workers
    if hasattr(workers, "submit"):
        task = partial(_on_worker, objective, os.getpid())
        yield Pool(workers, task, _capacity(workers) if options.asynchronous else None)
    elif callable(workers):
        yield partial(_through_map, workers, objective)
    elif workers == 1:
        yield partial(_at_once if options.vectorized else _in_turn, objective)
    else:
        with _processes(objective, workers) as pool:
            yield pool


def _in_turn(objective: Objective, points: Array, rows: Indices, record: Record) -> None:
    for row in rows.tolist():
        record(row, objective(points[row]), False)


def _at_once(objective: Objective, points: Array, rows: Indices, record: Record) -> None:
    if len(rows) == len(points):
        record(slice(None), objective.many(points), False)
    elif len(rows):
        record(rows, objective.many(points[rows]), False)


def _through_map(
    mapper: Callable[..., Any], objective: Objective, points: Array, rows: Indices, record: Record
) -> None:
    """A map that raises returns nothing, so exceptions travel as results and are raised last."""
    errors, count = [], 0
    outcomes = mapper(partial(_outcome_or_error, objective, os.getpid()), list(points[rows]))
    for outcome in outcomes:
        if isinstance(outcome, Exception):
            errors.append(outcome)
        elif isinstance(outcome, tuple | list) and count < len(rows):
            more = isinstance(outcomes, list) and count + 1 < len(rows)
            record(rows[count], tuple(outcome), more)
        else:
            raise TypeError(
                f"workers(func, points) must return func's result for each point, got {outcome!r}; "
                "for Dask, pass the client itself"
            )
        count += 1
    if errors:
        raise errors[0]
    if count != len(rows):
        raise ValueError(f"workers(func, points) returned {count} results for {len(rows)} points")


def _outcome_or_error(objective: Objective, caller: int, x: Array) -> Outcome | Exception:
    try:
        return _on_worker(objective, caller, x)
    except Exception as error:
        if os.getpid() != caller:  # pickling drops the traceback
            error.add_note("In a worker:\n" + "".join(traceback.format_tb(error.__traceback__)))
        return error


def _on_worker(objective: Objective, caller: int, x: Array) -> Outcome:
    """An exception that cannot travel back would break or hang the pool, so it gets a stand-in."""
    try:
        return objective(x)
    except Exception as error:
        if os.getpid() == caller or _can_travel(error):
            raise
        report = "".join(traceback.format_exception(error))
        raise RuntimeError(
            f"a worker raised {type(error).__name__}, which cannot be pickled:\n{report}"
        ) from None


def _can_travel(error: Exception) -> bool:
    try:
        deepcopy(error)  # takes it apart as pickling does, but needs no importable class
    except Exception:
        return False
    return True


def _capacity(executor: Any) -> int | None:
    """Executors have no public size: these are the private names of the well-known ones."""
    if hasattr(executor, "_client"):
        return sum(executor._client.nthreads().values()) or None
    return getattr(executor, "_max_workers", None)


@contextmanager
def _processes(objective: Objective, count: int) -> Iterator[Pool]:
    """joblib's process pool, which can send lambdas. Each process gets the objective once."""
    from joblib import cpu_count
    from joblib.externals.loky import ProcessPoolExecutor

    count = cpu_count() if count == -1 else count
    threads = str(max(cpu_count() // count, 1))
    executor = ProcessPoolExecutor(
        count,
        timeout=_IDLE_SECONDS,
        initializer=_install,
        initargs=(partial(_on_worker, objective, os.getpid()),),
        env={name: os.environ.get(name, threads) for name in _THREAD_LIMITS},
    )
    pool = Pool(executor, _call_installed, count)
    try:
        yield pool
    except BaseException:
        executor.shutdown(kill_workers=True)
        raise
    executor.shutdown()


#: In a process of `_processes`, its objective.
_installed: list[Callable[[Array], Outcome]] = []


def _install(objective: Callable[[Array], Outcome]) -> None:
    _installed.append(objective)


def _call_installed(x: Array) -> Outcome:
    return _installed[0](x)

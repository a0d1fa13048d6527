"""Processes, maps and executors: in batches they change nothing but the time."""

import itertools
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from eda_adapters import GAEA, Optimizer, minimize
from eda_adapters.algorithms._registry import ALGORITHMS

RUN = {"x0": [1, 1], "bounds": [(-1, 2)] * 2, "maxfev": 60, "rng": 0}
ASYNCHRONOUS = {"asynchronous": True}
pytestmark = pytest.mark.filterwarnings("ignore:most of the")


def uneven(x):
    time.sleep(0.002 * (x[0] * 1e6 % 1))
    return x @ x


@pytest.fixture
def threads():
    with ThreadPoolExecutor(4) as executor:
        yield executor


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_results_do_not_depend_on_the_workers(algorithm, threads):
    serial = minimize(uneven, method=algorithm, **RUN)
    for workers in (threads, threads.map):
        result = minimize(uneven, method=algorithm, workers=workers, **RUN)
        np.testing.assert_array_equal(result.history, serial.history)
        np.testing.assert_array_equal(result.x, serial.x)


def test_processes_take_closures(tmp_path):
    def closure(x, shift):
        (tmp_path / str(os.getpid())).touch()
        return x @ x + shift

    run = RUN | {"args": (2,), "constraints": {"type": "eq", "fun": lambda x: x[0] - 0.5}}
    result = minimize(closure, workers=2, **run)
    pids = {int(file.name) for file in tmp_path.iterdir()}
    assert pids and os.getpid() not in pids
    np.testing.assert_array_equal(result.history, minimize(closure, **run).history)


def test_an_exception_in_a_process_reaches_the_caller():
    with pytest.raises(ZeroDivisionError) as caught:
        minimize(lambda x: 1 / 0, workers=2, options=ASYNCHRONOUS, **RUN)
    assert caught.value.partial_result.nfev == 0


def test_workers_overrides_vectorized(recorded):
    fun = recorded()
    with pytest.warns(UserWarning, match="workers overrides vectorized"):
        minimize(fun, vectorized=True, workers=map, **RUN)
    assert np.shape(fun.points) == (60, 2)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_batch_size(algorithm):
    sizes = []

    def counting_map(fun, points):
        sizes.append(len(points))
        return map(fun, points)

    minimize(np.sum, method=algorithm, workers=counting_map, options={"batch_size": 25}, **RUN)
    assert sizes == [25, 25, 10]


@pytest.mark.parametrize(
    ("mapper", "message"),
    [(lambda f, points: [f(points[0])], "returned 1 results"), (lambda f, p: p, "for Dask")],
)
def test_a_faulty_map_is_named(mapper, message):
    with pytest.raises((TypeError, ValueError), match=message):
        minimize(np.sum, method="gaea", workers=mapper, **RUN)


@pytest.mark.parametrize("kind", ["executor", "asynchronous", "map"])
def test_one_failure_loses_none_of_the_other_results(kind, tmp_path):
    calls, finished = itertools.count(1), []

    def fun(x):
        if next(calls) == 25:
            raise OSError("no licence")
        finished.append(x @ x)
        return x @ x

    class Immediate(ThreadPoolExecutor):
        """Nothing is left in flight, so every result is one that could be lost."""

        def submit(self, *args):
            future = super().submit(*args)
            future.exception()
            return future

    with Immediate(4) as executor:
        run = RUN | {
            "method": GAEA(population_size=10),
            "workers": (lambda f, points: list(map(f, points))) if kind == "map" else executor,
            "options": {"asynchronous": kind == "asynchronous"},
            "checkpoint": tmp_path / "run",
        }
        with pytest.raises(OSError, match="no licence") as caught:
            minimize(fun, **run)
        assert caught.value.partial_result.nfev == len(finished) > 24
        assert Optimizer.load(tmp_path / "run").n_evaluations == len(finished)
        result = minimize(fun, **run)
    assert (result.nfev, len(finished), result.fun) == (60, 60, min(finished))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_straggler_holds_up_no_asynchronous_worker(algorithm, threads):
    values, others_done = [], threading.Event()

    def fun(x):
        if x.tolist() == [1, 1] and not others_done.is_set():
            assert others_done.wait(60)
        values.append(x @ x)
        if len(values) == 59:
            others_done.set()
        return x @ x

    result = minimize(fun, method=algorithm, workers=threads, options=ASYNCHRONOUS, **RUN)
    assert (result.nfev, result.nit, result.fun) == (60, 15, min(values))
    assert values[59:] == [2]


def test_asynchronous_endings(threads, recorded):
    def stop(x):
        raise StopIteration

    run = {"bounds": [(-1, 2)] * 2, "workers": threads, "rng": 0}
    fun = recorded(uneven)
    stopped = minimize(fun, callback=stop, options=ASYNCHRONOUS, **run)
    assert (stopped.status, stopped.nit, stopped.nfev) == (99, 1, len(fun.points))
    limited = minimize(uneven, options=ASYNCHRONOUS | {"maxiter": 3}, **run)
    assert (limited.status, limited.nit, limited.nfev) == (2, 3, 12)
    for maxfev in (1, 6):
        assert minimize(uneven, maxfev=maxfev, options=ASYNCHRONOUS, **run).nfev == maxfev
    finite = minimize(uneven, integrality=True, options=ASYNCHRONOUS | {"batch_size": 3}, **run)
    assert (finite.success, finite.nfev) == (True, 16)
    converged = minimize(np.linalg.norm, tol=1e-3, options=ASYNCHRONOUS, **run)
    assert converged.success and converged.fun < 0.01


@pytest.mark.parametrize("first", [False, True])
def test_a_run_can_change_mode_when_it_resumes(first, threads, recorded, tmp_path):
    fun = recorded(fail_at=15, error=OSError())
    run = RUN | {"checkpoint": tmp_path / "run"}
    with ThreadPoolExecutor(1) as single, pytest.raises(OSError):
        minimize(fun, workers=single, options={"asynchronous": first}, **run)
    fun.fail_at = None
    result = minimize(fun, workers=threads, options={"asynchronous": not first}, **run)
    assert (result.nfev, len(fun.points), result.fun) == (60, 60, min(fun.values))


@pytest.mark.parametrize(
    "algorithm", ["auto", GAEA.paper(population_size=10)], ids=["auto", "gaea"]
)
def test_batches_can_be_sized_to_the_workers(algorithm, threads):
    counts = [0]

    def count(intermediate_result):
        counts.append(intermediate_result.nfev)

    options = {"batch_size": "workers"}
    for workers in (threads, threads.map):
        minimize(uneven, method=algorithm, workers=workers, options=options, callback=count, **RUN)
    assert counts[-1] == 60 and not np.any(np.mod(counts, 4))
    assert algorithm == "auto" or counts[1] == 12


def test_idle_workers_are_reported_once():
    with ThreadPoolExecutor(8) as executor, pytest.warns(UserWarning) as caught:
        minimize(np.sum, workers=executor, **RUN)
    (warning,) = caught
    assert 'batch_size="workers"' in str(warning.message) and warning.filename == __file__

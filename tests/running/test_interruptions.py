"""Ctrl-C and exceptions lose nothing that was evaluated."""

import signal
import threading
from dataclasses import dataclass

import numpy as np
import pytest

from eda_adapters import GAEA, Algorithm, Optimizer, Search, minimize

RUN = {"bounds": [(-1, 2)] * 2, "method": GAEA(population_size=10), "maxfev": 60, "rng": 0}


@pytest.mark.parametrize("kind", [KeyboardInterrupt, SystemExit, StopIteration, OSError])
@pytest.mark.parametrize("finished", [0, 3, 27])
def test_the_exception_carries_the_result_and_the_run_resumes(kind, finished, recorded, tmp_path):
    path = tmp_path / "run"
    fun = recorded(fail_at=finished + 1, error=kind())
    with pytest.raises(kind) as caught:
        minimize(fun, checkpoint=path, **RUN)
    assert caught.value is fun.error
    result = caught.value.partial_result
    assert (result.success, result.status, result.nfev) == (False, 98, finished)
    assert result.fun == min(fun.values, default=np.inf)
    saved = Optimizer.load(path)
    assert saved.n_evaluations == finished
    np.testing.assert_array_equal(saved.history, result.history)

    fun.fail_at, whole = None, recorded()
    resumed, expected = minimize(fun, checkpoint=path, **RUN), minimize(whole, **RUN)
    np.testing.assert_array_equal(fun.points, whole.points)
    assert (resumed.fun, resumed.nfev, resumed.nit) == (expected.fun, 60, expected.nit)


def test_an_exception_in_the_callback_carries_the_result(recorded):
    fun = recorded()
    with pytest.raises(ZeroDivisionError) as caught:
        minimize(fun, callback=lambda x: 1 / 0, **RUN)
    assert caught.value.partial_result.nfev == len(fun.points) > 0


#: What `Troubled` does in the middle of its second update.
trouble = []


class TroubledSearch(Search):
    batch_size, updates, centre = 10, 0, 0.0

    def sample(self, slots, rng):
        return rng.normal(self.centre, 0.3, (len(slots), 2))

    def update(self, results, rng):
        self.updates += 1
        if self.updates == 2 and trouble:
            trouble.pop()()
        self.centre = results.points[results.values.argmin()]


@dataclass(frozen=True, kw_only=True)
class Troubled(Algorithm):
    def start(self, problem, rng):
        return TroubledSearch()


@pytest.fixture
def ctrl_c():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler


def test_ctrl_c_waits_for_the_algorithm_to_finish_its_update(ctrl_c, recorded, tmp_path):
    run = RUN | {"method": Troubled(surrogate=False)}
    fun, whole = recorded(), recorded()
    trouble.append(ctrl_c)
    with pytest.raises(KeyboardInterrupt) as caught:
        minimize(fun, checkpoint=tmp_path / "run", **run)
    assert caught.value.partial_result.nfev == 20
    minimize(fun, checkpoint=tmp_path / "run", **run)
    minimize(whole, **run)
    np.testing.assert_array_equal(fun.points, whole.points)


def test_ctrl_c_stops_the_objective_at_once(ctrl_c):
    with pytest.raises(KeyboardInterrupt) as caught:
        minimize(lambda x: ctrl_c(), options={"on_error": "rank_last"}, **RUN)
    assert caught.value.partial_result.nfev == 0


@pytest.mark.parametrize("kind", [KeyboardInterrupt, ZeroDivisionError])
def test_an_update_cut_short_keeps_the_results(kind, ctrl_c, recorded, tmp_path):
    run = RUN | {"method": Troubled(surrogate=False), "checkpoint": tmp_path / "run"}
    fun = recorded()
    trouble.append(lambda: (ctrl_c(), ctrl_c()) if kind is KeyboardInterrupt else 1 / 0)
    with pytest.raises(kind) as caught:
        minimize(fun, **run)
    assert caught.value.partial_result.nfev == 20
    with pytest.warns(UserWarning, match="starts afresh from its results"):
        result = minimize(fun, **run)
    assert (len(fun.points), result.fun) == (60, min(fun.values))


def test_it_runs_outside_the_main_thread(recorded):
    fun = recorded()
    thread = threading.Thread(target=minimize, args=(fun,), kwargs=RUN)
    thread.start()
    thread.join()
    assert len(fun.points) == 60


@pytest.mark.parametrize("workers", [1, map])
def test_exceptions_can_be_ranked_last(workers):
    failures = []

    def fragile(x):
        if x[0] > 0.5:
            failures.append(x)
            raise ArithmeticError("the mesh broke")
        return x @ x

    result = minimize(fragile, workers=workers, options={"on_error": "rank_last"}, **RUN)
    assert result.success and result.x[0] <= 0.5
    assert result.nerrors == len(failures) > 0
    assert "ArithmeticError: the mesh broke" in result.message


def test_a_vectorized_exception_fails_its_whole_batch():
    result = minimize(lambda x: 1 / 0, vectorized=True, options={"on_error": "rank_last"}, **RUN)
    assert (result.status, result.nerrors) == (4, 60)

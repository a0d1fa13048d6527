"""Runs that are killed with SIGKILL, in forked children, and resumed."""

import os
import signal
import time
import traceback

import numpy as np
import pytest

from eda_adapters import Optimizer, minimize
from eda_adapters.algorithms._registry import ALGORITHMS

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL"),
    pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning"),
    pytest.mark.filterwarnings("error::UserWarning"),
]

PAPERS = [cls.paper(population_size=20) for cls in ALGORITHMS.values() if hasattr(cls, "paper")]


def bumpy(x):
    return (x**2 - np.cos(5 * x) + x).sum()


def run_and_kill(fun, evaluations, delay, **arguments):
    """Kill a run `delay` seconds after so many evaluations. It never gets far beyond them."""
    reader, writer = os.pipe()
    child = os.fork()
    if child == 0:
        count = 0

        def reporting(x):
            nonlocal count
            value, count = fun(x), count + 1
            if count == evaluations:
                os.write(writer, b"!")
            if count == evaluations + 10:
                time.sleep(60)
            return value

        try:
            minimize(reporting, **arguments)
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(1)
    os.close(writer)
    try:
        os.read(reader, 1)
        time.sleep(delay)
    finally:
        os.close(reader)
        os.kill(child, signal.SIGKILL)
        status = os.waitpid(child, 0)[1]
    assert os.waitstatus_to_exitcode(status) == -signal.SIGKILL


@pytest.fixture(autouse=True)
def loaded_once(tmp_path_factory):
    """Spare each child the imports and the hashing."""
    minimize(bumpy, [0], maxfev=1, checkpoint=tmp_path_factory.mktemp("warm") / "run")


@pytest.mark.parametrize("algorithm", [*ALGORITHMS, *PAPERS], ids=lambda a: str(a)[:7])
def test_twenty_kills_change_nothing(algorithm, tmp_path):
    path, moments = tmp_path / "run", np.random.default_rng(0)
    run = {"x0": [1, 2, 3], "bounds": [(-5, 5)], "method": algorithm, "maxfev": 900, "rng": 0}
    saving = {"checkpoint": path, "options": {"checkpoint_interval": 1e-4}}
    for _ in range(20):
        run_and_kill(bumpy, moments.integers(1, 35), moments.uniform(0, 0.003), **run, **saving)
    assert Optimizer.load(path).n_evaluations > 20
    resumed, whole = minimize(bumpy, checkpoint=path, **run), minimize(bumpy, **run)
    np.testing.assert_equal(dict(resumed), dict(whole))
    assert list(tmp_path.iterdir()) == [path]


def test_a_slow_objective_repeats_only_what_was_in_flight(tmp_path):
    log = tmp_path / "log"

    def slow(x):
        with log.open("a") as file:
            print(x.tolist(), file=file)
        time.sleep(0.04)
        return bumpy(x)

    run = {"bounds": [(-5, 5)] * 2, "rng": 0, "maxfev": 500, "checkpoint": tmp_path / "run"}
    moments = np.random.default_rng(0)
    for _ in range(10):
        run_and_kill(slow, moments.integers(1, 5), moments.uniform(0, 0.04), **run)
        started = len(set(log.read_text().splitlines()))
        assert started - Optimizer.load(run["checkpoint"]).n_evaluations in (0, 1)
    started = log.read_text().splitlines()
    assert len(started) - len(set(started)) <= 10

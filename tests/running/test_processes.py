"""Worker processes that crash, hang, exit or lose their parent."""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor

import numpy as np
import psutil
import pytest

from eda_adapters import minimize

RUN = {"x0": [1, 1], "bounds": [(-1, 2)] * 2, "maxfev": 12, "rng": 0}
RANK_LAST = {"on_error": "rank_last"}
pytestmark = pytest.mark.filterwarnings("ignore:most of the")


def at_x0(action):
    return lambda x: action() if x.tolist() == [1, 1] else x @ x


def pickling_map(fun, points):
    """Results come back as they do from the standard library's processes."""
    return [pickle.loads(pickle.dumps(fun(x))) for x in points]


def test_a_point_that_kills_its_worker_is_named_and_then_ranked_last(tmp_path):
    run = RUN | {"fun": at_x0(lambda: os.kill(os.getpid(), signal.SIGKILL)), "workers": 2}
    with pytest.raises(BrokenExecutor, match=r"(?s)died \(signal 9.*x=\[1.0, 1.0\].*rank_last"):
        minimize(checkpoint=tmp_path / "run", **run)
    result = minimize(checkpoint=tmp_path / "run", options=RANK_LAST, **run)
    assert (result.success, result.nfev, result.nerrors) == (True, 12, 1)
    np.testing.assert_array_equal(result.history, minimize(at_x0(lambda: np.nan), **RUN).history)


@pytest.mark.parametrize("workers", [2, ThreadPoolExecutor])
def test_sys_exit_in_a_worker_does_not_end_the_script(workers):
    with ThreadPoolExecutor(2) as threads:
        run = RUN | {"workers": workers if workers == 2 else threads}
        with pytest.raises(RuntimeError, match=r"sys.exit\(None\) at x=\[1.0, 1.0\]"):
            minimize(at_x0(sys.exit), **run)
        assert minimize(at_x0(sys.exit), options=RANK_LAST, **RUN, workers=threads).nerrors == 1


def test_sys_exit_in_the_users_own_thread_does():
    with pytest.raises(SystemExit):
        minimize(at_x0(sys.exit), workers=map, options=RANK_LAST, **RUN)


def gone(pids, seconds=20):
    """Whether these processes end by themselves. If they do not, they are killed."""
    deadline = time.monotonic() + seconds
    while (left := list(filter(running, pids))) and time.monotonic() < deadline:
        time.sleep(0.05)
    for pid in left:
        os.kill(pid, signal.SIGKILL)
    return not left


def running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("asynchronous", [False, True])
def test_timeout_ends_a_point_and_the_program_that_it_started(asynchronous, tmp_path):
    def hang():
        program = subprocess.Popen(["sleep", "100"])
        (tmp_path / "pid").write_text(str(program.pid))
        program.wait()

    result = minimize(at_x0(hang), options={"timeout": 1, "asynchronous": asynchronous}, **RUN)
    assert (result.success, result.nfev, result.nerrors) == (True, 12, 1)
    assert "no result within timeout=1 at x=[1.0, 1.0]" in result.message
    assert gone([int((tmp_path / "pid").read_text())])


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_workers_end_with_their_parent(how):
    script = """if True:
        import os, time
        from eda_adapters import minimize
        fun = lambda x: os.write(1, b"%d\\n" % os.getpid()) and time.sleep(100)
        minimize(fun, [0], workers=2, options={"batch_size": 2})
    """
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        pids = [int(parent.stdout.readline()) for _ in range(2)]
        parent.send_signal(how)
    assert gone(pids)


@pytest.mark.parametrize("workers", [2, pickling_map])
def test_an_exception_of_a_local_class_arrives_with_its_cause(workers):
    class Local(Exception):
        pass

    def fun(x):
        raise Local("the mesh broke") from KeyError("cell 7")

    with pytest.raises(Local, match=r"(?s)the mesh broke.*In a worker.*in fun") as caught:
        minimize(fun, workers=workers, **RUN)
    assert repr(caught.value.__cause__) == "KeyError('cell 7')"


class Diverged(Exception):
    """It can be pickled, but not unpickled."""

    def __reduce__(self):
        return int, ("no number",)


@pytest.mark.parametrize("error", [Diverged("residual 9"), OSError("residual 9", threading.Lock())])
def test_an_exception_that_cannot_be_pickled_is_quoted(error):
    def fun(x):
        raise error

    with pytest.raises(type(error)):
        minimize(fun, workers=map, **RUN)
    with pytest.raises(RuntimeError, match=r"(?s)cannot be pickled.*residual 9"):
        minimize(fun, workers=pickling_map, **RUN)


def test_arguments_that_cannot_reach_a_process_are_named():
    with pytest.raises(TypeError, match="need to pickle fun, args"):
        minimize(lambda x, lock: 0, args=threading.Lock(), workers=2, **RUN)


def test_a_worker_that_cannot_start_blames_no_point():
    class Unloadable:
        def __reduce__(self):
            return os._exit, (3,)

    with pytest.raises(BrokenExecutor, match=r"failed to start \(exit status 3\)"):
        minimize(lambda x, a: 0, args=Unloadable(), workers=2, options=RANK_LAST, **RUN)


def test_the_users_broken_executor_names_the_points_that_it_had():
    class Broken(Executor):
        def submit(self, *args):
            future = Future()
            future.set_exception(BrokenExecutor())
            return future

    with pytest.raises(BrokenExecutor, match=r"in hand: x=\[\[1.0, 1.0\]"):
        minimize(np.sum, workers=Broken(), **RUN)

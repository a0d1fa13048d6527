"""The limit on BLAS threads never shows in the user's code."""

import subprocess
import sys

SCRIPT = """
from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import ThreadpoolController

from eda_adapters import Optimizer
from eda_adapters.engine._threads import one_thread

Optimizer([(0, 1)])
blas = ThreadpoolController().select(user_api="blas")


def threads():
    return {library.get_num_threads() for library in blas.lib_controllers}


def elsewhere(function):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function).result()


def own_limit():
    with blas.limit(limits=3):
        return threads()


elsewhere(lambda: blas.limit(limits=2))  # for good, however many cores there are
assert threads() == {2}
with one_thread:
    with one_thread:
        pass
    assert threads() == {1}, "the limit is set when nothing else runs"
assert threads() == {2}
assert elsewhere(own_limit) == {3}, "other threads can still set limits"

with ThreadPoolExecutor(1) as pool:
    pool.submit(int).result()
    with one_thread:
        assert pool.submit(threads).result() == {2}, "another thread's objective sees no limit"
        pool.submit(one_thread.__enter__).result()
    pool.submit(one_thread.__exit__, None, None, None).result()
assert threads() == {2}, "searches that overlap leave no limit behind"
"""


def test_the_limit_is_set_only_while_no_other_thread_could_see_it():
    """In a process of its own, as other tests leave threads behind."""
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

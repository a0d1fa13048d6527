"""Running the optimizer's own linear algebra on one thread, when no other code can notice.

Its matrices are small, so BLAS threads only wait on each other, and NumPy's and SciPy's pools
compete. One thread also keeps rounding, and so the run, independent of the number of cores. But the
limit holds for the whole process, so it is not set while another thread may run the user's code.
"""

import threading
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

#: Threads from these modules only pass messages: for a progress bar, a notebook or other processes.
_MESSENGERS = (
    "tqdm.",
    "joblib.externals.loky.",
    "concurrent.futures.process",
    "multiprocessing.queues",
    "IPython.core.history",
    *(f"ipykernel.{name}" for name in ("control", "heartbeat", "iostream", "parent", "shellchan")),
)


@cache
def _blas() -> list[Any]:
    return ThreadpoolController().select(user_api="blas").lib_controllers


@cache
def _claim() -> Any:
    """A `with` block that limits nothing, at a third of the cost of one that does.

    Once a thread has set a limit, threadpoolctl 3.8 ignores other threads' until such a block ends.
    """
    return ThreadpoolController().select(user_api=[]).limit(limits=None)


def _is_alone() -> bool:
    """Whether every other thread is a messenger."""
    if threading.active_count() == 1:
        return True
    current = threading.current_thread()
    for thread in threading.enumerate():
        origin = getattr(thread, "_target", None) or type(thread)
        if thread is not current and not str(getattr(origin, "__module__", "")).startswith(
            _MESSENGERS
        ):
            return False
    return True


class _OneThread(threading.local):
    """A context that may be nested. Each thread has its own stack of limits."""

    def __init__(self) -> None:
        self._limits: list[list[tuple[Any, int]]] = []

    def __enter__(self) -> None:
        threaded = [(blas, count) for blas in _blas() if (count := blas.get_num_threads() or 1) > 1]
        self._limits.append(threaded if threaded and _is_alone() else [])
        if self._limits[-1]:
            _claim().__enter__()
            for blas, _ in threaded:
                blas.set_num_threads(1)

    def __exit__(self, *error: object) -> None:
        if limited := self._limits.pop():
            for blas, count in limited:
                blas.set_num_threads(count)
            _claim().__exit__(*error)


one_thread = _OneThread()

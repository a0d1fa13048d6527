"""Running the optimizer's own linear algebra on one thread.

Its matrices are small, so BLAS threads only wait on each other, and NumPy's and SciPy's pools
compete. One thread also keeps rounding, and so the run, independent of the number of cores.
"""

import os
import threading
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@cache
def _libraries() -> list[Any]:
    return ThreadpoolController().select(user_api="blas").lib_controllers


class _OneThread:
    """A context that threads may share: the first in sets the limit, and the last out lifts it."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock = threading.Lock()
        self._inside = 0
        self._saved: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._saved = [(b, n) for b in _libraries() if (n := b.get_num_threads() or 1) > 1]
                for library, _ in self._saved:
                    library.set_num_threads(1)
            self._inside += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                for library, count in self._saved:
                    library.set_num_threads(count)


one_thread = _OneThread()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=one_thread.reset)

"""The life of a worker process."""

import os
import signal
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection

from eda_adapters.running.workers._attempt import Attempt, Raised


def serve(connection: Connection, lifeline: Connection, attempt: Attempt) -> None:
    """Say that this process is ready, and then answer each point until there are no more."""
    if sys.platform != "win32":
        os.setsid()  # the programs that the objective starts can now be ended with this one
        os.set_inheritable(connection.fileno(), False)
    _end_with_parent(lifeline)
    with suppress(EOFError, ConnectionError):
        connection.send(None)
        while True:
            x = connection.recv()
            try:
                result = attempt(x)
            except BaseException as error:  # such as a KeyboardInterrupt that the objective raises
                result = Raised(error)
            for stream in (sys.stdout, sys.stderr):  # a later kill must not lose what was printed
                with suppress(AttributeError, OSError, ValueError):
                    stream.flush()
            connection.send(result)


def _end_with_parent(lifeline: Connection) -> None:
    """Nothing is ever sent on `lifeline`. It closes when the parent ends, however that happens."""
    if sys.platform == "linux":  # the kernel needs no interpreter lock, which native code may hold
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
            fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpid())
            fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
    threading.Thread(target=_watch, args=(lifeline,), daemon=True).start()


def _watch(lifeline: Connection) -> None:
    with suppress(OSError):
        lifeline.poll(None)
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)
    os._exit(1)

"""Keeping a second run away from a checkpoint that is in use.

The lock is the operating system's, so it ends with the process, however that ends. It is a record
lock and not `flock`, which forked workers would inherit and hold after their parent was killed. It
is on a file beside the checkpoint, as every save replaces the checkpoint itself.
"""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from eda_adapters._warnings import warn
from eda_adapters.checkpoints._file import PathLike, writable_target

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


#: A record lock does not keep out its own process, so this does: by process id and path.
_holders: dict[tuple[int, Path], object] = {}


@contextmanager
def locked(path: PathLike) -> Iterator[None]:
    """Claim the checkpoint at `path`, which need not exist, or raise RuntimeError at once."""
    target = writable_target(path)
    in_use = RuntimeError(
        f"checkpoint {target} is in use by another run: wait for that run to end, or give each "
        "run its own path"
    )
    key, claim = (os.getpid(), target), object()
    if _holders.setdefault(key, claim) is not claim:
        raise in_use
    with ExitStack() as held:
        held.callback(_holders.pop, key)
        try:
            held.enter_context(_locked_file(target.with_name(f".{target.name}.lock")))
        except BlockingIOError:
            raise in_use from None
        yield


@contextmanager
def _locked_file(path: Path) -> Iterator[None]:
    descriptor = _acquire(path)
    try:
        yield
    finally:
        with suppress(OSError):  # Windows cannot delete an open file, which then stays
            path.unlink()
        os.close(descriptor)


def _acquire(path: Path) -> int:
    """Open and lock `path`. Raises BlockingIOError if another process holds it."""
    while True:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            _lock(descriptor)
        except OSError as error:
            if error.errno in (errno.EACCES, errno.EAGAIN):
                os.close(descriptor)
                raise BlockingIOError from None
            message = f"{path} cannot be locked ({error}): let no other run use this checkpoint"
            warn(message)
            return descriptor
        # The previous holder may have deleted the file since it was opened here.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
        os.close(descriptor)

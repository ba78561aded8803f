"""All locking between processes. The locks are the operating system's, so a kill releases them.

A named lock is filelock's. The lock on a folder's mark is a plain `flock`, because it is shared,
must work where the folder is read-only, and must leave the mark's contents alone.
"""

import errno
import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from filelock import BaseFileLock

_UNSUPPORTED = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


@contextmanager
def shared(file: Path) -> Iterator[None]:
    """Take a shared lock on the file (blocking)."""
    with file.open("rb") as opened:
        _flock(opened.fileno(), fcntl.LOCK_SH)
        yield


@contextmanager
def exclusive(file: Path) -> Iterator[bool]:
    """Take an exclusive lock on the file (non-blocking), and yield whether that succeeded."""
    with file.open("r+b") as opened:
        yield _flock(opened.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)


def _flock(descriptor: int, operation: int) -> bool:
    try:
        fcntl.flock(descriptor, operation)
    except BlockingIOError:
        return False
    except OSError as error:
        # Some parallel file systems have no locks. Every write of a block still checks the mark.
        if error.errno not in _UNSUPPORTED:
            raise
    return True


class NamedLock:
    """A re-entrant exclusive lock on a file of its own. `with` waits for it."""

    def __init__(self, file: Path) -> None:
        from filelock import FileLock  # a sweep's workers have no use for it, and start sooner

        self._lock: BaseFileLock = FileLock(file, poll_interval=0.01)

    def __enter__(self) -> None:
        self.acquire()

    def __exit__(self, *_: object) -> None:
        self.release()

    def acquire(self, *, blocking: bool = True) -> bool:
        """Whether this process now holds the lock."""
        try:
            self._lock.acquire(blocking=blocking)
        except TimeoutError:
            return False
        return True

    def release(self) -> None:
        self._lock.release()

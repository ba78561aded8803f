"""The operating system's locks, which a kill releases. Where they fail, `lease` keeps runs apart.

A named lock is filelock's. The lock on a folder's mark is a plain `flock`, because it is shared,
must work where the folder is read-only, and must leave the mark's contents alone.
"""

import errno
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING

try:
    import fcntl
except ImportError:  # as on Windows, which then counts as a file system without locks
    fcntl = None  # type: ignore[assignment]

if TYPE_CHECKING:
    from filelock import BaseFileLock

_UNSUPPORTED = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP)


@contextmanager
def shared(file: Path) -> Iterator[None]:
    """Take a shared lock on the file (blocking)."""
    with file.open("rb") as opened:
        _flock(opened, is_exclusive=False, blocking=True)
        yield


@contextmanager
def exclusive(file: Path, *, blocking: bool = False) -> Iterator[bool]:
    """Take an exclusive lock on the file, and yield whether nobody was in the way."""
    with file.open("r+b") as opened:
        yield _flock(opened, is_exclusive=True, blocking=blocking)


def is_held(file: Path) -> bool:
    """Whether an exclusive lock on the file can be seen from here."""
    with file.open("rb") as opened:
        return not _flock(opened, is_exclusive=False, blocking=False)


def _flock(opened: IO[bytes], *, is_exclusive: bool, blocking: bool) -> bool:
    if fcntl is None:
        return True
    kind = fcntl.LOCK_EX if is_exclusive else fcntl.LOCK_SH
    try:
        fcntl.flock(opened.fileno(), kind if blocking else kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise
    return True


class NamedLock:
    """A re-entrant exclusive lock on a file of its own. `with` waits for it.

    With no file it holds within this process only, for a run that is known to be alone.
    """

    def __init__(self, file: Path | None) -> None:
        self._lock: BaseFileLock | threading.RLock = threading.RLock()
        if file is not None:
            from filelock import FileLock  # a sweep's workers have no use for it, and start sooner

            self._lock = FileLock(file, poll_interval=0.01)

    def __enter__(self) -> None:
        self.acquire()

    def __exit__(self, *_: object) -> None:
        self.release()

    def acquire(self, *, blocking: bool = True) -> bool:
        """Whether this process now holds the lock."""
        try:
            return bool(self._lock.acquire(blocking=blocking))
        except TimeoutError:
            return False

    def release(self) -> None:
        self._lock.release()

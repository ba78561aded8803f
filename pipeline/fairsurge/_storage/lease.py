"""Keeping runs apart where locks are missing, or do not reach from one node to the next.

No process can tell alone that its locks are local to its node. So each run keeps a file in the
folder, which it locks, and touches as a heartbeat. A file that beats but shows no lock is that of
a run which our locks would not stop. Each run makes its own file before it looks for others, so
of any two at least one sees the other.

filelock's soft lock is no substitute: a run that is killed on another node leaves it for ever.
"""

import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from fairsurge._errors import FairsurgeError
from fairsurge._storage import locks

_SUFFIX = ".lease"
_BEAT, _POLL = 0.5, 0.02  # seconds
_SILENCE = 10.0  # seconds without a beat, after which a run is taken for dead


class Leased(FairsurgeError):
    """Another run is at work in the folder, and this one cannot work beside it."""


@dataclass(frozen=True)
class Lease:
    file: Path
    has_locks: bool  # whether they work at least on this node

    def lock(self, name: str) -> locks.NamedLock:
        """A lock on one task, for runs that divide the work among themselves."""
        return locks.NamedLock(self.file.with_name(name) if self.has_locks else None)

    def confirm(self) -> None:
        """To be called before a write, since a run that was suspended may have been replaced."""
        if not self.file.exists():
            raise FairsurgeError(
                f"{self.file.parent}: this run's lease is gone, so it stops. Either the folder "
                "was removed, or another run took over while this one gave no sign of life."
            )


@contextmanager
def take(directory: Path, *, alone: bool) -> Iterator[Lease]:
    """A lease, or else Leased. Unless `alone`, runs that share their locks may all have one."""
    file = directory / f"{time.time_ns()},{_host()},{os.getpid()},{uuid.uuid4().hex[:8]}{_SUFFIX}"
    with ExitStack() as stack:
        file.touch(exist_ok=False)
        stack.callback(_remove, file)  # Windows removes no file that is open
        stack.enter_context(locks.exclusive(file, blocking=True))
        stack.callback(_remove, file)  # elsewhere, it must not be seen without its lock
        stack.enter_context(_heartbeat(file))
        _wait_for_others(file, alone)
        yield Lease(file, has_locks=locks.is_held(file))


def _wait_for_others(own: Path, alone: bool) -> None:
    """Return once each other run has gone, is dead, or may work beside us."""
    others = set(own.parent.glob(f"*,*,*,*{_SUFFIX}")) - {own}
    first_beats: dict[Path, int] = {}
    living: set[Path] = set()
    give_up = time.monotonic() + _SILENCE
    while others:
        is_late = time.monotonic() > give_up
        for other in sorted(others):
            try:
                beat, is_held = _last_beat(other), locks.is_held(other)
            except FileNotFoundError:
                others.remove(other)
                continue
            if is_held or first_beats.setdefault(other, beat) != beat:
                living.add(other)
            if is_held and not alone:
                others.remove(other)
            elif not is_held and (_has_ended(other) or (is_late and other not in living)):
                _remove(other)
                others.remove(other)
            # Of two that start together, the later one gives way.
            elif other in living and (other.name < own.name or is_late):
                _, host, process, _ = other.name.split(",")
                raise Leased(f"process {process} on {host}")
        time.sleep(_POLL if others else 0)


def _last_beat(file: Path) -> int:
    with file.open("rb") as opened:  # NFS answers a plain stat from its cache
        return os.fstat(opened.fileno()).st_mtime_ns


def _has_ended(file: Path) -> bool:
    """This is known only for a run on this node."""
    import psutil

    _, host, process, _ = file.name.split(",")
    try:
        return host == _host() and psutil.Process(int(process)).status() == psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)


@contextmanager
def _heartbeat(file: Path) -> Iterator[None]:
    def beat() -> None:
        while not is_over.wait(_BEAT):
            with suppress(OSError):
                os.utime(file)

    is_over = threading.Event()
    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        is_over.set()


def _remove(file: Path) -> None:
    with suppress(OSError):
        file.unlink()


def _host() -> str:
    return quote(socket.gethostname(), safe="")

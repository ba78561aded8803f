"""What was compiled or proved on this kind of machine, kept on disk.

JAX's own cache still traces the function on every start, which takes longer than all the rest of
a small run, and it never repairs a truncated entry.
"""

import contextlib
import hashlib
import os
import platform
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import jax
import jaxlib
import platformdirs

from fairsurge._paths import local_path

_LONGEST_WAIT = 120


def fetch(key: Any, make: Callable[[], bytes], damaged: bytes | None = None) -> bytes:
    """The entry for the key, which is made if it is missing, torn or known to be `damaged`."""
    if (path := _path(key)) is None:
        return make()
    if (found := _read(path)) is not None and found != damaged:
        return found

    from filelock import FileLock

    with contextlib.ExitStack() as stack:
        # Workers that start together wait for one of them to make it, but never for ever.
        with contextlib.suppress(OSError, NotImplementedError):
            stack.enter_context(FileLock(path.with_suffix(".lock"), timeout=_LONGEST_WAIT))
        if (found := _read(path)) is None or found == damaged:
            replace(key, found := make())
    return found


def replace(key: Any, content: bytes) -> None:
    with contextlib.suppress(OSError):  # a torn file fails its checksum and is written again
        if (path := _path(key)) is not None:
            path.write_bytes(hashlib.sha256(content).digest() + content)


def _read(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, content = stored[:32], stored[32:]
    return content if checksum == hashlib.sha256(content).digest() else None


def _path(key: Any) -> Path | None:
    folder = _private_folder()
    return folder and folder / hashlib.sha256(repr((key, _machine())).encode()).hexdigest()


def _private_folder() -> Path | None:
    """The cache folder, unless someone else could write to it, and so run code as this user."""
    chosen = os.environ.get("FAIRSURGE_CACHE")
    folder = local_path(chosen) if chosen else platformdirs.user_cache_path("fairsurge")
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except OSError:
        return None
    shared = hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022)
    return None if shared else folder


@cache
def _machine() -> tuple[str, ...]:
    """All that an executable depends on beside its source. Cluster nodes share home folders."""
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line for line in lines if line.startswith(("flags", "Features")))
    except (OSError, StopIteration):
        processor = platform.node()
    versions = jax.__version__, jaxlib.__version__, platform.python_version()
    return (*versions, jax.local_devices()[0].device_kind, processor)


def has_feature(name: str) -> bool:
    """Whether Linux lists that among the processor's features."""
    return name in _machine()[-1].split()

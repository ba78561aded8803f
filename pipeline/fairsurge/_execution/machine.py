"""How much of this machine the process may use.

Dask has functions for this, but they take up to a second to import, and they look at one cgroup
only. SLURM and systemd set their limits on a group between the root and that of the process.
"""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_MEMBERSHIP, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def available_memory() -> int:
    """In bytes: the machine's memory, or the limit of a container or a batch job if it is less."""
    import psutil

    limits = [*_limits("memory", "memory.max"), *_limits("memory", "memory.limit_in_bytes")]
    return int(min([psutil.virtual_memory().total, *(size for (size,) in limits)]))


def available_cores() -> int:
    """The cores that the process may run on, or its quota of CPU time if that is less."""
    quotas = [*_limits("cpu", "cpu.max"), *_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return min([_allowed_cores(), *(math.ceil(quota / period) for quota, period in quotas)])


def _allowed_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    import psutil

    if hasattr(psutil.Process, "cpu_affinity"):  # Windows has it, and macOS has no affinity
        return len(psutil.Process().cpu_affinity())
    return os.cpu_count() or 1


def _limits(controller: str, *files: str) -> Iterator[list[int]]:
    """The numbers in these files, for each cgroup of the process that sets this limit."""
    for group in _groups(controller):
        with suppress(OSError, ValueError):  # "no limit" is written as max, or as -1
            numbers = [int(word) for name in files for word in (group / name).read_text().split()]
            if min(numbers) > 0:
                yield numbers


def _groups(controller: str) -> Iterator[Path]:
    """The folders of the process's cgroup and of all above it, in version 1 or 2 of cgroups."""
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text(errors="surrogateescape").splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = PurePosixPath(name.lstrip("/"))
                yield from (_CGROUPS / controllers / group for group in (own, *own.parents))

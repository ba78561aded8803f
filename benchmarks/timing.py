"""Timing on one pinned core."""

import os
import re
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

_cache = tempfile.TemporaryDirectory()


def use_one_core() -> None:
    """Call before JAX first computes. The empty cache makes compile times real."""
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    os.environ.update(PJRT_NPROC="1", FAIRSURGE_CACHE=_cache.name)


def timed(work: Callable[[], Any], budget: float = 1.5) -> tuple[float, Any]:
    """The best time of as many runs as start within `budget` seconds, and the result."""
    times: list[float] = []
    while sum(times) <= budget:
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def in_turns(works: Sequence[Callable[[], Any]], turns: int) -> np.ndarray:
    """Seconds of the processor, as (turn, work). A slow spell of the machine hits all alike."""
    seconds = np.empty((turns, len(works)))
    for turn, k in np.ndindex(seconds.shape):
        start = time.process_time()
        works[k]()
        seconds[turn, k] = time.process_time() - start
    return seconds


def peak_megabytes() -> float:
    """Of this process. getrusage would count the parent's peak too."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6


def print_table(header: list[str], rows: list[list[str]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(row) + " |")
    print(flush=True)

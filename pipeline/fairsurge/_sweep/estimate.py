"""What a sweep would take, without running it."""

import time
from dataclasses import dataclass

from fairsurge._evaluate import evaluate_columns
from fairsurge._execution.local import use_one_core
from fairsurge._execution.settings import Cluster
from fairsurge._result import Result
from fairsurge._sweep.plan import Plan

_PROBE = 8_192


@dataclass(repr=False, eq=False)
class Estimate(Result):
    points: int
    dimensions: dict[str, int]
    blocks: int
    uncompressed_bytes: int
    cores: int
    seconds: float

    def summary(self) -> str:
        dimensions = " × ".join(f"{size:,} {name}" for name, size in self.dimensions.items())
        seconds = max(round(self.seconds), 1)
        return (
            f"points  {self.points:,} ({dimensions})\n"
            f"blocks  {self.blocks:,}\n"
            f"store   {_size_in_words(self.uncompressed_bytes)} before compression\n"
            f"time    about {seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02} "
            f"on {self.cores} core{'s' * (self.cores > 1)} like this machine's, plus start-up"
        )


def estimate(plan: Plan, cluster: Cluster) -> Estimate:
    """The sizes, and a time scaled up from that of at most one block of scattered points."""
    use_one_core()
    index = plan.points.spread(min(_PROBE, len(plan.blocks.span(0))))
    columns = plan.points.columns_at(index)
    evaluate_columns(plan.spec, columns)  # compiles
    start = time.perf_counter()
    evaluate_columns(plan.spec, columns)
    core_seconds = (time.perf_counter() - start) / len(index) * plan.points.size
    cores = min(cluster.worker_count or 1, len(plan.blocks))
    dimensions = dict(zip(plan.points.dims, plan.points.shape, strict=True))
    return Estimate(
        plan.points.size, dimensions, len(plan.blocks), plan.bytes, cores, core_seconds / cores
    )


def _size_in_words(count: int) -> str:
    """To three digits, as in 4.20MB."""
    rounded = int(float(f"{count:.3g}"))
    thousands, extra_digits = divmod(len(str(rounded)) - 1, 3)
    prefix = ("", *"kMGTPEZ")[thousands]
    return f"{rounded / 1000**thousands:.{2 - extra_digits}f}{prefix}B"

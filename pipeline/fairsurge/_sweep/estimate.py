"""What a sweep would take, without running it."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from fairsurge._evaluate import evaluate_columns
from fairsurge._execution.local import use_one_core
from fairsurge._execution.settings import Cluster
from fairsurge._json import OPTIONAL
from fairsurge._result import Result
from fairsurge._simulators.stochastic import effort
from fairsurge._spec.build import build
from fairsurge._sweep.plan import Plan
from fairsurge._sweep.run_cost import RunCost
from fairsurge._sweep.run_statistics import RunStatistics

_PROBE = 8_192
_PROBED_RUNS, _FEWEST_PROBED_RUNS, _LONGEST_PROBE = 1_000, 128, 3.0  # the last in seconds


@dataclass(repr=False, eq=False)
class Estimate(Result):
    """What `estimate_sweep` returns: the size of a sweep, and the time that it would take."""

    points: int
    dimensions: dict[str, int]
    blocks: int
    uncompressed_bytes: int
    cores: int
    seconds: float
    runs: int | None = field(default=None, metadata=OPTIONAL)  # at each point

    def summary(self) -> str:
        dimensions = " × ".join(f"{size:,} {name}" for name, size in self.dimensions.items())
        seconds = max(round(self.seconds), 1)
        runs = f", with {self.runs:,} runs at each" if self.runs else ""
        return (
            f"points  {self.points:,} ({dimensions}){runs}\n"
            f"blocks  {self.blocks:,}\n"
            f"store   {_size_in_words(self.uncompressed_bytes)} before compression\n"
            f"time    about {seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02} "
            f"on {self.cores} core{'s' * (self.cores > 1)} like this machine's, plus start-up"
        )


def estimate(plan: Plan, cluster: Cluster) -> Estimate:
    """The sizes, and a time scaled up from that of at most one block of scattered points."""
    use_one_core()
    each = _seconds_with_runs(plan, plan.run_cost) if plan.run_cost else _seconds_a_model(plan)
    core_seconds = each * plan.points.size
    cores = min(cluster.worker_count or 1, len(plan.blocks))
    dimensions = dict(zip(plan.points.dims, plan.points.shape, strict=True))
    sizes = plan.points.size, dimensions, len(plan.blocks), plan.bytes
    runs = plan.run_cost.population.runs if plan.run_cost else None
    return Estimate(*sizes, cores, core_seconds / cores, runs)


def _seconds_a_model(plan: Plan) -> float:
    index = plan.points.spread(min(_PROBE, len(plan.blocks.span(0))))
    return _timed(partial(evaluate_columns, plan.spec, plan.points.columns_at(index))) / len(index)


def _seconds_with_runs(plan: Plan, cost: RunCost) -> float:
    """For one point. Runs that are too long to try are judged by their number of events."""
    population, scale = cost.population, cost.population.simulated_scale
    lanes = min(_PROBED_RUNS, int(_LONGEST_PROBE * population.runs / cost.seconds))
    runs = min(population.runs, lanes)
    columns = plan.points.columns_at(plan.points.spread(-(-lanes // max(runs, 1))))
    if lanes < _FEWEST_PROBED_RUNS or not (m := build(plan.spec, columns)[0]).size:
        return cost.seconds
    fewer = RunStatistics(plan.spec, population.model_copy(update={"runs": runs}))
    measured = _timed(partial(fewer.at, columns, len(next(iter(columns.values())))))
    return cost.seconds * measured / effort.seconds(m, scale, runs)


def _timed(work: Callable[[], object]) -> float:
    work()  # compiles
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _size_in_words(count: int) -> str:
    """To three digits, as in 4.20MB."""
    rounded = int(float(f"{count:.3g}"))
    thousands, extra_digits = divmod(len(str(rounded)) - 1, 3)
    prefix = ("", *"kMGTPEZ")[thousands]
    return f"{rounded / 1000**thousands:.{2 - extra_digits}f}{prefix}B"

"""The parts of `fairsurge sweep` that stop short of a whole sweep."""

from functools import partial
from typing import Literal

from fairsurge._errors import SpecError
from fairsurge._execution.executor import Executor
from fairsurge._execution.settings import Cluster, chosen_cluster
from fairsurge._paths import PathArgument, local_path
from fairsurge._readers.messages import shown
from fairsurge._spec import Spec, SpecLike, load
from fairsurge._sweep import WORKLOAD, steps
from fairsurge._sweep.driver import run_step
from fairsurge._sweep.estimate import Estimate, estimate
from fairsurge._sweep.plan import Plan
from fairsurge._sweep.store_report import StoreReport


def estimate_sweep(
    spec: SpecLike,
    *,
    block_size: int | None = None,
    workers: int | None = None,
    cluster: PathArgument | None = None,
) -> Estimate:
    """Tell what a sweep would take, by timing a few of its points. This is `--dry-run`.

    Args:
        spec: A `Spec`, the path of a YAML spec, or the same as a mapping.
        block_size: The most points in one task.
        workers: The number of local workers to reckon with.
        cluster: In its place, a cluster file.

    Returns:
        The numbers of `points` and `blocks`, the `uncompressed_bytes`, and the `seconds` on
        that many `cores`.

    Examples:
        >>> fairsurge.estimate_sweep("sweeps/prices.yaml").points
        3
    """
    plan, where = Plan(load(spec), block_size), chosen_cluster(cluster, workers) or Cluster()
    # The time must be that of one core, and the caller's process should keep all of its own.
    with Executor(WORKLOAD) as executor:
        executor.place(Cluster(workers=1))
        [(_, found)] = executor.map(partial(_estimate, plan.spec, block_size, where), [0])
    return found


def _estimate(spec: Spec, block_size: int | None, cluster: Cluster, _: int) -> Estimate:
    return estimate(Plan(spec, block_size), cluster)


def sweep_step(
    spec: SpecLike,
    out: PathArgument,
    step: Literal["prepare", "status", "finish"] | tuple[int, int],
    *,
    overwrite: bool = False,
    block_size: int | None = None,
    metrics: PathArgument | None = None,
    progress: bool = True,
) -> StoreReport:
    """Take one step of a sweep that several jobs share, in this process.

    Args:
        spec: A `Spec`, the path of a YAML spec, or the same as a mapping.
        out: The store.
        step: `"prepare"` creates the store. `(i, n)` computes shard i of n, counted from 1.
            `"status"` only looks. `"finish"` raises a FairsurgeError if a block is missing.
        overwrite: Replace a store that another spec or other code made.
        block_size: The most points in one task.
        metrics: A JSON file for the counts and the ranges, once the store is finished.
        progress: Show a progress bar on stderr.

    Returns:
        What was computed, and whether the store `is_finished`. `open_store` then reads it.

    Examples:
        >>> fairsurge.sweep_step("sweeps/prices.yaml", "shared.zarr", "prepare").is_finished
        False
        >>> fairsurge.sweep_step("sweeps/prices.yaml", "shared.zarr", (1, 1)).is_finished
        True
    """
    chosen, store = _step(step), local_path(out, keep_relative=True)
    metrics_file = None if metrics is None else local_path(metrics)
    plan = Plan(load(spec), block_size)
    with Executor(WORKLOAD) as executor:
        report = run_step(plan, store, executor, chosen, overwrite=overwrite, progress=progress)
    if metrics_file:
        report.save_metrics(metrics_file)
    return report


def _step(step: object) -> steps.Step:
    match step:
        case str() if step in steps.BY_FLAG:
            return steps.BY_FLAG[step]
        case [int(number), int(shards)] if 1 <= number <= shards:
            return steps.Step.shard(number, shards)
    raise SpecError(
        f"step: expected 'prepare', 'status', 'finish' or a shard (i, n) with i from 1 to n, "
        f"got {shown(step)}"
    )

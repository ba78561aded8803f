"""Running a sweep: whole or one step of it, into a store or into memory."""

import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fairsurge import _progress, _storage
from fairsurge._errors import FairsurgeError, SpecError
from fairsurge._execution.executor import Executor, Value
from fairsurge._execution.machine import available_memory
from fairsurge._execution.settings import Cluster, chosen_cluster
from fairsurge._paths import PathArgument, local_path
from fairsurge._population import approximation
from fairsurge._spec import SpecLike, load
from fairsurge._storage.blocks import Blocks
from fairsurge._storage.chunks import BlockStore
from fairsurge._storage.claim import claim
from fairsurge._sweep import WORKLOAD
from fairsurge._sweep.plan import Plan
from fairsurge._sweep.steps import WHOLE, Step
from fairsurge._sweep.store_report import StoreReport
from fairsurge._sweep.tally import Tally
from fairsurge._text import distinct

if TYPE_CHECKING:
    import xarray as xr

    from fairsurge._execution.executor import Client


def sweep(
    spec: SpecLike,
    out: PathArgument | None = None,
    client: "Client | None" = None,
    *,
    overwrite: bool = False,
    block_size: int | None = None,
    progress: bool = True,
    workers: int | None = None,
    cluster: PathArgument | None = None,
    metrics: PathArgument | None = None,
) -> "xr.Dataset":
    """Evaluate every point of the spec's sweep.

    Args:
        spec: A `Spec`, the path of a YAML spec, or the same as a mapping.
        out: A zarr store to write, or to resume. Without one, the results are kept in memory.
        client: A Dask client to compute on. The default is the cluster file that the environment
            variable FAIRSURGE_CLUSTER names, or else a worker on each core of this machine.
        overwrite: Replace a store that another spec or other code made.
        block_size: The most points in one task. No value depends on it.
        progress: Show a progress bar on stderr.
        workers: In place of a client, the number of local workers to start.
        cluster: In place of a client, a cluster file.
        metrics: Beside `out`, a JSON file for the counts of points and the outcomes' ranges.

    Returns:
        The outcomes and the `status` of every point, over the sweep's dimensions. Those of a
        store over 64 MB are read on access, which fails once the store is replaced or removed.
        With a `population` section they are means over the runs, with their standard errors and
        quantiles and the chance of not clearing, as docs/noise.md describes.

    Examples:
        >>> fairsurge.sweep("sweeps/prices.yaml").peak_queue.dims
        ('price',)
    """
    if metrics is not None and out is None:
        raise SpecError("metrics: they are those of a store; give `out` too")
    metrics_file = None if metrics is None else local_path(metrics)
    path = None if out is None else local_path(out)
    plan = Plan(load(spec), block_size)
    with Executor(WORKLOAD) as executor:
        executor.place(
            chosen_cluster(cluster, workers, client) or Cluster(), client, len(plan.blocks)
        )
        if path is None:
            return _in_memory(plan, executor, progress)
        report = run_step(plan, path, executor, overwrite=overwrite, progress=progress)
    if metrics_file:
        report.save_metrics(metrics_file)
    return _storage.open(path)


def run_step(
    plan: Plan,
    out: Path,
    executor: Executor,
    step: Step = WHOLE,
    *,
    overwrite: bool = False,
    progress: bool = True,
    started: float | None = None,
) -> StoreReport:
    """Take the step, close the executor, and report. `started` is by `time.perf_counter`."""
    started = time.perf_counter() if started is None else started
    opening = claim(out, plan.schema, plan.blocks, overwrite=overwrite, create=step.creates)
    with opening as store:
        blocks = range(len(store.blocks))[step.blocks] if step.blocks else ()
        with executor:
            computed = _fill(plan, store, executor, blocks, progress)
        finished = store.update_state() if step.blocks or step.finishes else store.is_finished()
        if step.finishes and not finished:
            raise _unfinished(store)
        # A thousand shards should not each read the whole store.
        tally = Tally.of_store(store, computed) if finished or not step.is_shard else None
    if finished:
        store.folder.tidy(is_last_run=step.finishes)
    seconds = time.perf_counter() - started
    points = store.blocks.size_of(computed)
    return StoreReport(str(out), finished, points, seconds, tally, approximation(plan.spec))


def _unfinished(store: BlockStore) -> FairsurgeError:
    missing = len(list(store.missing(range(len(store.blocks)))))
    return FairsurgeError(
        f"{store.folder.path}: {missing:,} of {len(store.blocks):,} blocks are missing. "
        "Run the sweep or its shards again; only those blocks are computed."
    )


def _fill(
    plan: Plan, store: BlockStore, executor: Executor, blocks: Sequence[int], progress: bool
) -> dict[int, Tally]:
    # The small blocks go last, so that the workers end together.
    pending = sorted(
        store.missing(blocks, verify=True), key=lambda block: -len(store.blocks.span(block))
    )
    if pending:
        store.update_state()  # in case a finished store has lost a chunk
    _announce(plan, store.blocks, pending, executor)
    task = plan.work(store).compute_and_write
    return dict(_computed(executor, task, store.blocks, blocks, pending, progress))


def _in_memory(plan: Plan, executor: Executor, progress: bool) -> "xr.Dataset":
    size, task, blocks = plan.points.size, plan.work().compute_with_backend, range(len(plan.blocks))
    if plan.bytes > (memory := available_memory()):
        raise SpecError(
            f"the results take {plan.bytes / 1e9:,.1f} GB, which is more than the "
            f"{memory / 1e9:,.1f} GB of memory that there is. Give `out`, the path of a store."
        )
    _announce(plan, plan.blocks, blocks, executor)
    values = {v.name: np.empty((size, *v.shape), v.dtype) for v in plan.schema.variables}
    backends = set()
    with closing(_computed(executor, task, plan.blocks, blocks, blocks, progress)) as arriving:
        for block, (computed, backend) in arriving:
            backends.add(backend)
            span = plan.blocks.span(block)
            for name, array in values.items():
                array[span.start : span.stop] = computed[name]
    return plan.schema.dataset(values).assign_attrs(backend=distinct(backends))


def _announce(plan: Plan, blocks: Blocks, pending: Sequence[int], executor: Executor) -> None:
    if plan.run_cost and pending:
        plan.run_cost.announce(blocks.size_of(pending), min(executor.size or 1, len(pending)))


def _computed(
    executor: Executor,
    task: Callable[[int], Value],
    blocks: Blocks,
    wanted: Sequence[int],
    pending: Sequence[int],
    progress: bool,
) -> Generator[tuple[int, Value], None, None]:
    """Each pending block with its value. The progress shown is that of all the wanted blocks."""
    total = blocks.size_of(wanted)
    done = total - blocks.size_of(pending)
    with (
        _progress.display(progress, total, done, "points", at_once=len(pending) > 1) as count,
        closing(executor.map(task, pending)) as values,
    ):
        for index, value in values:
            count(done := done + len(blocks.span(pending[index])))
            yield pending[index], value

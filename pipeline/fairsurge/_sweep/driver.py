"""Running a sweep: whole or one shard, into a store or into memory."""

import os
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fairsurge import _progress, _storage
from fairsurge._errors import FairsurgeError, SpecError
from fairsurge._execution.local import LocalWorkers
from fairsurge._execution.pool import Pool, choose_pool, in_this_process
from fairsurge._execution.settings import load_cluster
from fairsurge._model.variables import Status
from fairsurge._spec import SpecLike, load
from fairsurge._storage.chunks import BlockStore, claim
from fairsurge._sweep import WORKER_MODULES
from fairsurge._sweep.plan import Plan, Work
from fairsurge._sweep.summary import SUMMARISED, Summary

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client


def sweep(
    spec: SpecLike,
    out: str | os.PathLike[str] | None = None,
    client: "Client | None" = None,
    *,
    overwrite: bool = False,
    block_size: int | None = None,
    progress: bool = True,
) -> "xr.Dataset":
    """Evaluate every point of the spec's sweep, and return the results.

    Args:
        spec: The path of a YAML spec, or the same as a mapping.
        out: A zarr store to write, or to resume. Without one, the results are kept in memory.
        client: A Dask client to compute on. The default is the cluster file that the environment
            variable FAIRSURGE_CLUSTER names, or else a worker on each core of this machine.
        overwrite: Replace a store that another spec or other code made.
        block_size: The most points in one task. No value depends on it.
        progress: Show a progress bar on stderr.
    """
    if client is not None and getattr(client, "asynchronous", True):
        raise SpecError("`client` must be a distributed.Client, and not an asynchronous one")
    plan, cluster = Plan(load(spec), block_size), load_cluster()
    with LocalWorkers(WORKER_MODULES) as local:
        pool = choose_pool(cluster, client, local, len(plan.blocks))
        if out is None:
            return _in_memory(plan, pool, progress)
        path = Path(out).expanduser()
        run_whole(plan, path, pool, overwrite=overwrite, progress=progress)
    return _storage.open(path)


def run_whole(
    plan: Plan, path: Path, pool: Pool, *, overwrite: bool, progress: bool = True
) -> tuple[Summary, int]:
    """Finish the store. Returns its summary, and how many points had to be computed."""
    with claim(path, plan.schema, plan.blocks, overwrite=overwrite) as store:
        known = _fill(plan, store, pool, range(len(store.blocks)), progress)
        finish(store)
        summary = summarise(store, known)
    return summary, sum(len(store.blocks.span(block)) for block in known)


def run_shard(plan: Plan, store: BlockStore, shard: int, shards: int) -> int:
    """Compute what shard i of n lacks, in this process. Returns how many points that was."""
    # Dealt out in turn, so that a costly corner of the grid is shared too.
    blocks = range(shard - 1, len(store.blocks), shards)
    known = _fill(plan, store, in_this_process, blocks, progress=True)
    store.update_state()
    return sum(len(store.blocks.span(block)) for block in known)


def finish(store: BlockStore) -> None:
    if not store.update_state():
        missing = len(list(store.missing(range(len(store.blocks)))))
        raise FairsurgeError(
            f"{store.folder.path}: {missing:,} of {len(store.blocks):,} blocks are missing. "
            "Run the sweep or its shards again; only those blocks are computed."
        )


def summarise(store: BlockStore, known: dict[int, Summary]) -> Summary:
    """The whole store's summary. Only blocks whose own is not known are read."""
    total, arrays = Summary(), [array for array in store.variables if array.name in SUMMARISED]
    unknown = [block for block in range(len(store.blocks)) if block not in known]
    missing = set(store.missing(unknown))
    for block in unknown:
        if block in missing:
            total.status[Status.NOT_YET_RUN] += len(store.blocks.span(block))
        else:
            total.add(Summary.of({array.name: store.read(block, array) for array in arrays}))
    for summary in known.values():
        total.add(summary)
    return total


def _fill(
    plan: Plan, store: BlockStore, pool: Pool, blocks: Sequence[int], progress: bool
) -> dict[int, Summary]:
    # The small blocks go last, so that the workers end together.
    pending = sorted(store.missing(blocks), key=lambda block: -len(store.blocks.span(block)))
    if pending:
        store.update_state()  # in case a finished store has lost a chunk
    work = plan.work(store)
    with closing(pool(work.compute_and_write, pending)) as results:
        return dict(_counted(results, work, blocks, pending, progress))


def _in_memory(plan: Plan, pool: Pool, progress: bool) -> "xr.Dataset":
    size, work, blocks = plan.points.size, plan.work(), range(len(plan.blocks))
    if plan.bytes > os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"):
        raise SpecError(
            f"the results take {plan.bytes / 1e9:,.0f} GB, which is more than this machine's "
            "memory. Give `out`, the path of a store."
        )
    values = {a.name: np.empty((size, *a.shape), a.dtype) for a in plan.schema.variables}
    with closing(pool(work.compute, blocks)) as results:
        for block, computed in _counted(results, work, blocks, blocks, progress):
            span = plan.blocks.span(block)
            for name, array in values.items():
                array[span.start : span.stop] = computed[name]
    return plan.schema.dataset(values)


def _counted(
    results: Iterator[tuple[int, Any]],
    work: Work,
    blocks: Sequence[int],
    pending: Sequence[int],
    progress: bool,
) -> Iterator[tuple[int, Any]]:
    """Pass the results on, and show how many points are done, at what rate, and the time left."""

    def points(some: Sequence[int]) -> int:
        return sum(len(work.blocks.span(block)) for block in some)

    total = points(blocks)
    done = total - points(pending)
    with _progress.display(progress, total, done, "points", at_once=len(pending) > 1) as count:
        for block, result in results:
            count(done := done + points([block]))
            yield block, result

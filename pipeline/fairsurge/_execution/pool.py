"""One way to hand out work, whatever runs it. Dask is imported only once there is work."""

from collections.abc import Callable, Generator, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any

from fairsurge._errors import FairsurgeError
from fairsurge._execution.jobqueue import ADVICE, job_client
from fairsurge._execution.local import LocalWorkers, available_cores
from fairsurge._execution.settings import Cluster

if TYPE_CHECKING:
    from distributed import Client

Results = Generator[tuple[int, Any], None, None]
# Applies a picklable function to the items, and yields each with its result, in any order.
Pool = Callable[[Callable[[int], Any], Sequence[int]], Results]


def in_this_process(function: Callable[[int], Any], items: Sequence[int]) -> Results:
    for item in items:
        yield item, function(item)


def choose_pool(cluster: Cluster, client: "Client | None", local: LocalWorkers, tasks: int) -> Pool:
    """A pool for at most `tasks` items: the caller's client if any, else what `cluster` names."""
    if client is None and cluster.kind == "local" and (tasks > 1 or cluster.workers):
        local.prepare()
        count = min(cluster.workers or available_cores(), tasks)
        return _through(lambda: local.client(count), cluster, "They die at once.", local.revive)
    local.stop()
    if client is not None:
        return _through(lambda: nullcontext(client), cluster, "Scale up the client's cluster.")
    if cluster.kind == "local":
        return in_this_process
    if cluster.kind == "scheduler":
        return _through(lambda: _connect(cluster), cluster, "Start some for this scheduler.")
    return _through(lambda: job_client(cluster), cluster, ADVICE)


def _through(
    connect: Callable[[], AbstractContextManager["Client"]],
    cluster: Cluster,
    advice: str,
    revive: Callable[[], None] = lambda: None,
) -> Pool:
    def when_idle(seconds_without_workers: float) -> None:
        revive()
        # Dask itself would wait for ever.
        if seconds_without_workers > cluster.patience:
            raise FairsurgeError(f"no worker arrived in {cluster.patience:g} seconds. {advice}")

    def pool(function: Callable[[int], Any], items: Sequence[int]) -> Results:
        if items:
            from fairsurge._execution.tasks import run_tasks

            with connect() as client:
                yield from run_tasks(client, function, items, when_idle)

    return pool


def _connect(cluster: Cluster) -> "Client":
    from distributed import Client

    try:
        return Client(cluster.address, set_as_default=False, timeout=min(cluster.patience, 30))
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        raise FairsurgeError(
            f"cannot reach the Dask scheduler at {cluster.address}: {error}"
        ) from error

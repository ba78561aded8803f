"""One way to hand out work, whatever runs it. Dask is imported only once there is work."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING, Any

from fairsurge._cluster.local import LocalWorkers, available_cores
from fairsurge._cluster.settings import Cluster
from fairsurge._errors import FairsurgeError

if TYPE_CHECKING:
    from distributed import Client

Results = Generator[tuple[int, Any], None, None]
# Applies a picklable function to the items, and yields each with its result, in any order.
Pool = Callable[[Callable[[int], Any], Sequence[int]], Results]


def in_this_process(function: Callable[[int], Any], items: Sequence[int]) -> Results:
    for item in items:
        yield item, function(item)


@contextmanager
def open_pool(
    cluster: Cluster, client: "Client | None", tasks: int, preload: Sequence[str]
) -> Iterator[Pool]:
    """A pool for at most `tasks` items: the caller's client if any, else what `cluster` names."""
    if client is not None:
        yield _through(lambda: nullcontext(client), cluster, "Scale up the client's cluster.")
    elif cluster.kind == "scheduler":
        yield _through(lambda: _connect(cluster), cluster, "Start some for this scheduler.")
    elif cluster.kind != "local":
        from fairsurge._cluster.jobqueue import ADVICE, job_client

        yield _through(lambda: job_client(cluster), cluster, ADVICE)
    elif tasks == 1 and cluster.workers is None:
        yield in_this_process
    else:
        with LocalWorkers(min(cluster.workers or available_cores(), tasks), preload) as workers:
            yield _through(workers.client, cluster, "They die as they start.", workers.revive)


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
            from fairsurge._cluster.tasks import run_tasks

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

"""The one way to hand out the work of sweeps and studies, whatever runs it.

This module is quick to import. Dask is imported, and workers are started, only once there is work.
"""

from collections.abc import Callable, Generator, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, Self, TypeVar

from fairsurge._errors import FairsurgeError, SpecError
from fairsurge._execution import relay
from fairsurge._execution.local import LocalWorkers
from fairsurge._execution.machine import available_cores

if TYPE_CHECKING:
    from distributed import Client

    from fairsurge._execution.settings import Cluster
    from fairsurge._execution.tasks import TaskRunner

Item = TypeVar("Item")
Value = TypeVar("Value")


class Workload(NamedTuple):
    """The code that a kind of work runs."""

    modules: tuple[str, ...]  # local workers import these while they wait for their first task
    parts: tuple[str, ...]  # of the package; every worker must have the same as this process


class _Workers(NamedTuple):
    connect: Callable[[], AbstractContextManager["Client"]]
    size: int | None  # None if it is not ours to decide
    patience: float  # seconds without any worker before we give up
    advice: Callable[[], str]  # for that case
    revive: Callable[[], None] = lambda: None  # replaces workers that were lost
    require_prospects: Callable[[], None] = lambda: None  # raises if none can come any more


class Executor:
    """Runs tasks in this process or, after `place`, on Dask workers, which stay until `close`."""

    def __init__(self, workload: Workload) -> None:
        self._workload, self._local = workload, LocalWorkers(workload.modules)
        self._workers: _Workers | None = None
        self._runner: TaskRunner | None = None
        self._connection = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def warm_up(self) -> None:
        """Begin the local workers' imports on a core that would be idle, in case they are used."""
        if available_cores() > 1:
            self._local.prepare()

    def place(
        self, cluster: "Cluster", client: "Client | None" = None, most_tasks: int | None = None
    ) -> None:
        """Use the caller's client if there is one, and else the workers that `cluster` describes.

        A single task stays in this process, unless local workers were asked for by number.
        """
        if client is not None and getattr(client, "asynchronous", True):
            raise SpecError("`client` must be a distributed.Client, and not an asynchronous one")
        count, patience, local = cluster.worker_count, cluster.patience, self._local
        if client is not None:
            advice = "Scale up the client's cluster."
            self._use(_Workers(lambda: nullcontext(client), None, patience, lambda: advice))
        elif cluster.kind == "scheduler":
            advice = "Start some for this scheduler."
            self._use(_Workers(lambda: _scheduler_client(cluster), None, patience, lambda: advice))
        elif cluster.kind != "local":
            from fairsurge._execution.jobs import WorkerJobs

            jobs = WorkerJobs(cluster)
            upkeep = jobs.revive, jobs.require_prospects
            self._use(_Workers(jobs.client, count, patience, jobs.advice, *upkeep))
        elif count and (most_tasks != 1 or cluster.workers):
            size, advice = min(count, most_tasks or count), "They die at once."
            connect = partial(local.client, size)
            self._use(_Workers(connect, size, patience, lambda: advice, local.revive))
            local.prepare(size)
            return
        local.stop()

    @property
    def has_workers(self) -> bool:
        return self._workers is not None

    @property
    def size(self) -> int | None:
        """How many workers there are to be, if that is known without asking them."""
        return self._workers.size if self._workers else 1

    def capacity(self) -> int:
        """How many tasks can run at once."""
        if self._workers is None:
            return 1
        return self._workers.size or max(self._connected().threads(), 1)

    def map(
        self, function: Callable[[Item], Value], items: Sequence[Item]
    ) -> Generator[tuple[int, Value], None, None]:
        """Yield the index and the value of each item, in any order. All three must pickle."""
        if self._workers and items:
            yield from self._connected().map(function, items)
        else:
            yield from enumerate(map(function, items))

    def close(self) -> None:
        """End the workers that we started. A caller's client stays open."""
        self._workers = self._runner = None
        try:
            self._connection.close()
        finally:
            self._local.stop()

    def _use(self, workers: _Workers) -> None:
        self._workers = workers
        self._connection.enter_context(relay.without_repeats())

    def _connected(self) -> "TaskRunner":
        if self._runner is None:
            from fairsurge._execution.tasks import TaskRunner

            assert self._workers
            client = self._connection.enter_context(self._workers.connect())
            self._runner = TaskRunner(client, self._workload.parts, self._watch)
        return self._runner

    def _watch(self, seconds_without_workers: float) -> None:
        workers = self._workers
        assert workers
        workers.revive()
        # Dask itself would wait for ever.
        if seconds_without_workers:
            workers.require_prospects()
        if seconds_without_workers > workers.patience:
            raise FairsurgeError(
                f"no worker arrived in {workers.patience:g} seconds. {workers.advice()}"
            )


def _scheduler_client(cluster: "Cluster") -> "Client":
    from distributed import Client

    try:
        return Client(cluster.address, set_as_default=False, timeout=min(cluster.patience, 30))
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        raise FairsurgeError(
            f"cannot reach the Dask scheduler at {cluster.address}: {error}"
        ) from error

"""The Dask scheduler that this process starts for its own workers."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from distributed import Client, Security

LOOPBACK = "127.0.0.1"
# Dask opens an HTTP port even with no dashboard, and on every interface unless told otherwise.
NO_DASHBOARD = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
NO_WEB_PAGES: dict[str, object] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


@contextmanager
def own_scheduler(host: str, keys: "Security", config: Mapping[str, object]) -> Iterator["Client"]:
    """A client of a new TLS scheduler, which has no workers yet."""
    import dask
    from distributed import Client, LocalCluster

    with dask.config.set(config):
        cluster = LocalCluster(
            n_workers=0,
            host=host,
            security=keys,
            scheduler_kwargs=NO_DASHBOARD,
            silence_logs=logging.CRITICAL,
        )
    with cluster, Client(cluster, set_as_default=False) as client:
        yield client

"""Workers as jobs of a batch system, through dask-jobqueue."""

import logging
import shlex
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fairsurge._errors import FairsurgeError, SpecError
from fairsurge._execution.local import LOOPBACK, NO_DASHBOARD, NO_WEB_PAGES, ONE_CORE
from fairsurge._execution.settings import Cluster
from fairsurge._paths import local_path

if TYPE_CHECKING:
    from distributed import Client, Security

ADVICE = (
    "If the jobs are still queued, raise `wait` in the cluster file. If they ran, read their "
    "logs: workers on other nodes reach the scheduler only once `interface` names a network."
)


@contextmanager
def job_client(cluster: Cluster) -> Iterator["Client"]:
    """Start a TLS scheduler here and submit the worker jobs, which are cancelled at the end."""
    import dask
    import dask_jobqueue
    from distributed import Client, Status

    kind = getattr(dask_jobqueue, f"{cluster.kind.upper()}Cluster")
    if not shutil.which(submit := kind.job_cls.submit_command.split()[0]):
        raise FairsurgeError(f"there is no `{submit}` here. Run this on the cluster's login node.")
    logs = local_path(cluster.logs).resolve()
    logs.mkdir(parents=True, exist_ok=True)
    refusals: list[str] = []

    class Job(kind.job_cls):  # type: ignore[name-defined]
        """Dask would only log a refused job, and then fail to close its cluster."""

        async def start(self) -> None:
            try:
                await super().start()
            except RuntimeError as error:
                refusals.append(str(error).rpartition("stderr:")[2].strip())

        async def close(self) -> None:
            await super().close()
            self.status = Status.closed

    # The workers read their keys from this folder, which only its owner may enter.
    with tempfile.TemporaryDirectory(prefix=".keys-", dir=logs) as keys:
        with dask.config.set(NO_WEB_PAGES):
            jobs = kind(job_cls=Job, **job_options(cluster, logs, Path(keys)))
        with jobs, Client(jobs, set_as_default=False) as client:
            jobs.scale(jobs=cluster.jobs)
            jobs.sync(_all_submitted, jobs)
            if refusals:
                raise FairsurgeError(f"`{submit}` refused a worker job:\n{refusals[0]}")
            yield client


def job_options(cluster: Cluster, logs: Path, keys: Path) -> dict[str, Any]:
    """The arguments of a dask-jobqueue cluster: one worker process for each core of a job."""
    if shlex.quote(str(logs)) != str(logs):
        raise SpecError(
            f"{logs}: dask-jobqueue cannot take a path with spaces or special characters. "
            "Set `logs` in the cluster file to a plain path that the nodes share."
        )
    account = "project" if cluster.kind == "sge" else "account"
    where = {"interface": cluster.interface} if cluster.interface else {"host": LOOPBACK}
    return {
        "cores": cluster.cores,
        "processes": cluster.cores,
        "memory": f"{cluster.megabytes * cluster.cores}MiB",
        "walltime": cluster.walltime,
        "queue": cluster.queue,
        account: cluster.account,
        "job_name": "fairsurge",
        "job_extra_directives": list(cluster.directives),
        "job_script_prologue": [*cluster.setup, *(f"export {k}={v}" for k, v in ONE_CORE.items())],
        "python": shlex.quote(sys.executable),
        "log_directory": str(logs),
        "security": _temporary_keys(keys),
        "interface": cluster.interface or "",  # None would take Dask's own configuration
        "scheduler_options": NO_DASHBOARD | where,
        "worker_extra_args": [
            *("--no-dashboard", "--dashboard-address", NO_DASHBOARD["dashboard_address"]),
            *(() if cluster.interface else ("--host", LOOPBACK)),
        ],
        "silence_logs": logging.CRITICAL,
    }


def _temporary_keys(directory: Path) -> "Security":
    from distributed import Security

    made, cert, key = Security.temporary(), directory / "cert.pem", directory / "key.pem"
    cert.write_text(made.tls_ca_file)
    key.write_text(made.tls_worker_key)
    files = {"tls_ca_file": str(cert)}
    for role in ("client", "scheduler", "worker"):
        files |= {f"tls_{role}_cert": str(cert), f"tls_{role}_key": str(key)}
    return Security(require_encryption=True, **files)


async def _all_submitted(jobs: Any) -> None:
    await jobs

"""What a worker job consists of: dask-jobqueue's script, and the keys that it reads."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from fairsurge._errors import SpecError
from fairsurge._execution import gpus, network
from fairsurge._execution.scheduler import LOOPBACK, NO_DASHBOARD
from fairsurge._execution.settings import Cluster
from fairsurge._paths import local_path

if TYPE_CHECKING:
    from distributed import Security


def log_folder(cluster: Cluster) -> Path:
    logs = local_path(cluster.logs).resolve()
    if shlex.quote(str(logs)) != str(logs):
        raise SpecError(
            f"{cluster.place_of('logs')}: dask-jobqueue cannot take a path with spaces or special "
            f"characters, as {logs} has. Give a plain path that the nodes share."
        )
    logs.mkdir(parents=True, exist_ok=True)
    return logs


def job_script(cluster: Cluster, scheduler: str, logs: Path, keys: "Security", name: str) -> str:
    """A job with a worker for each core. They are named `name`, or `name-0`, `name-1` and so on."""
    from dask_jobqueue.pbs import PBSJob
    from dask_jobqueue.sge import SGEJob
    from dask_jobqueue.slurm import SLURMJob

    key = "worker_interface" if cluster.worker_interface else "interface"
    interface, prologue = getattr(cluster, key), cluster.prologue()
    if interface:
        check = [sys.executable, "-m", network.__name__, interface, cluster.place_of(key)]
        prologue.append(f"{shlex.join(check)} || exit 1")
    job = {"slurm": SLURMJob, "pbs": PBSJob, "sge": SGEJob}[cluster.kind](
        scheduler,
        name=name,
        cores=cluster.cores,
        processes=cluster.cores,
        memory=f"{cluster.megabytes * cluster.cores}MiB",
        walltime=cluster.walltime,
        queue=cluster.queue,
        job_name="fairsurge",
        job_extra_directives=list(cluster.directives),
        job_script_prologue=prologue,
        python=shlex.quote(sys.executable),
        log_directory=str(logs),
        protocol="tls://",
        security=keys,
        interface=interface or "",  # None would take Dask's own configuration
        worker_extra_args=[
            *("--no-dashboard", "--dashboard-address", NO_DASHBOARD["dashboard_address"]),
            *("--preload-nanny", gpus.__name__),
            *(() if interface else ("--host", LOOPBACK)),
        ],
        **{"project" if cluster.kind == "sge" else "account": cluster.account},
    )
    return str(job.job_script())


def temporary_keys(directory: Path) -> "Security":
    from distributed import Security

    made, cert, key = Security.temporary(), directory / "cert.pem", directory / "key.pem"
    cert.write_text(made.tls_ca_file)
    key.write_text(made.tls_worker_key)
    files = {"tls_ca_file": str(cert)}
    for role in ("client", "scheduler", "worker"):
        files |= {f"tls_{role}_cert": str(cert), f"tls_{role}_key": str(key)}
    return Security(require_encryption=True, **files)

"""Scripts for SLURM's sbatch."""

import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from fairsurge._errors import SpecError
from fairsurge._execution.settings import VARIABLE, Cluster
from fairsurge._spec import Spec

_SECTIONS = {"sweep": "sweep", "optimize": "design"}


def check_job(command: str, spec: Spec, out: str | None) -> None:
    """A mistake should show now, and not after a night in the queue."""
    if getattr(spec, section := _SECTIONS[command]) is None:
        raise spec.error((section,), f"missing; `fairsurge {command}` needs it")
    if not out:
        raise SpecError("give --out, or the job would keep no results")


def sbatch_script(arguments: Sequence[str], cluster: Cluster, array: int | None) -> str:
    """A job that runs `fairsurge ARGUMENTS` from this folder, with this Python.

    In an array, each job of a sweep takes its own shard; the jobs of a study share the study.
    No job sees the cluster file, or each would submit jobs of its own.
    """
    command = shlex.join([sys.executable, "-m", "fairsurge", *arguments])
    spreads = arguments[0] == "sweep" and array is None  # all else works on one core
    cores = cluster.cores if spreads else 1
    if spreads:
        command += f" --workers {cores}"
    elif arguments[0] == "sweep":
        command += f' --shard "$SLURM_ARRAY_TASK_ID/{array}"'
    options = {
        "job-name": f"fairsurge-{arguments[0]}",
        "array": array and f"1-{array}",
        "ntasks": 1,
        "cpus-per-task": cores,
        "mem": f"{cluster.megabytes * cores}M",
        "time": cluster.walltime,
        "partition": cluster.queue,
        "account": cluster.account,
    }
    return "\n".join(
        [
            "#!/bin/bash",
            *(f"#SBATCH --{name}={value}" for name, value in options.items() if value),
            *(f"#SBATCH {directive}" for directive in cluster.directives),
            "",
            "set -e",
            *cluster.prologue(),
            f"unset {VARIABLE}",
            f"cd {shlex.quote(str(Path.cwd()))}",
            f"exec {command}",
            "",
        ]
    )

"""Scripts for SLURM's sbatch."""

import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from fairsurge._execution.local import ONE_CORE
from fairsurge._execution.settings import VARIABLE, Cluster


def sbatch_script(arguments: Sequence[str], cluster: Cluster, array: int | None) -> str:
    """A job that runs `fairsurge ARGUMENTS` from this folder, with this Python.

    In an array, each job of a sweep takes its own shard; the jobs of a study share the study.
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
            *cluster.setup,
            f"unset {VARIABLE}",
            *(f"export {name}={value}" for name, value in ONE_CORE.items()),
            f"cd {shlex.quote(str(Path.cwd()))}",
            f"exec {command}",
            "",
        ]
    )

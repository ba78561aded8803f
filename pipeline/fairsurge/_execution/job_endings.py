"""Worker jobs that have ended, in words."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from textwrap import indent
from typing import NamedTuple

from fairsurge._execution.settings import Cluster

_LINES_QUOTED = 4
_REASONS = {
    "TIMEOUT": "reached the walltime",
    "CANCELLED": "cancelled",
    "OUT_OF_MEMORY": "out of memory",
    "NODE_FAIL": "lost with the node",
    "PREEMPTED": "preempted",
    "FAILED": "failed",
}


class Ending(NamedTuple):
    number: str
    state: str  # the batch system's word; empty if it no longer lists the job

    @property
    def reason(self) -> str:
        return _REASONS.get(self.state, "ended" + f" in state {self.state}" * bool(self.state))


def tally(endings: Sequence[Ending]) -> str:
    """As in "3 reached the walltime, 1 cancelled"."""
    counts = Counter(ending.reason for ending in endings)
    return ", ".join(f"{count} {reason}" for reason, count in counts.most_common())


def first_replacement(cluster: Cluster, ending: Ending) -> str:
    return (
        f"worker job {ending.number} is gone ({ending.reason}). Up to "
        f"{cluster.jobs * cluster.resubmissions} more will be submitted as jobs end."
    )


def used_up(cluster: Cluster, endings: Sequence[Ending], logs: Path) -> str:
    return (
        f"no worker job is left ({tally(endings)}), and `resubmissions: {cluster.resubmissions}` "
        f"allows no more. Raise that in the cluster file, or `walltime` ({cluster.walltime}) if "
        f"the jobs ran out of time.\n{where_to_look(logs)}"
    )


def never_connected(cluster: Cluster, endings: Sequence[Ending], logs: Path) -> str:
    hint = "" if cluster.interface else " Jobs on other nodes need `interface` in the cluster file."
    last = endings[-1].number
    quoted = f"The log of job {last} ends:\n{tail}\n" if (tail := _log_tail(logs, last)) else ""
    return (
        f"worker jobs end before they connect ({tally(endings)}).{hint}\n"
        f"{quoted}{where_to_look(logs)}"
    )


def where_to_look(logs: Path) -> str:
    return (
        f"The jobs' logs are in {logs}. If the run has an output folder, its finished blocks or "
        "trials are kept there, and the same command resumes it."
    )


def _log_tail(logs: Path, number: str) -> str:
    """Each batch system names its logs in its own way, but all put the job's number in."""
    with suppress(OSError):
        files = [
            file for file in logs.glob(f"*{number}*") if number in re.findall(r"\d+", file.name)
        ]
        for file in sorted(files, key=lambda file: -file.stat().st_mtime):
            if text := file.read_text(errors="replace").strip():
                return indent("\n".join(text.splitlines()[-_LINES_QUOTED:]), "    ")
    return ""

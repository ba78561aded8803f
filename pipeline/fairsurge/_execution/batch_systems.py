"""The commands of SLURM, PBS and SGE: submit a job, list the jobs, cancel them."""

import getpass
import os
import re
import shutil
import subprocess
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from fairsurge._errors import FairsurgeError

_LONGEST_ANSWER = 120  # seconds


class BatchSystem(NamedTuple):
    submit_command: str
    cancel_command: str
    list_command: str  # prints a row for each job, which starts with its number
    state_column: int
    running: str  # patterns of states; a job that matches neither is waiting
    ended: str
    lists_ended_jobs: bool  # for some minutes at least

    def require(self) -> None:
        if not shutil.which(self.submit_command):
            raise FairsurgeError(
                f"there is no `{self.submit_command}` here. Run this on the cluster's login node."
            )

    def submit(self, script: str) -> str:
        """The job's number."""
        with TemporaryDirectory() as folder:
            (file := Path(folder) / "job.sh").write_text(script, encoding="utf-8")
            done = _run(self.submit_command, str(file))
        # A site's notices may come first, with numbers of their own.
        numbers = re.findall(r"\bjob (\d+)", done.stdout) or re.findall(r"(?m)^\d+", done.stdout)
        if done.returncode or not numbers:
            reason = done.stderr.strip() or done.stdout.strip()
            raise FairsurgeError(f"`{self.submit_command}` refused a worker job:\n{reason}")
        return str(numbers[-1])

    def states(self) -> dict[str, str] | None:
        """The state of each of the user's jobs by its number, or None if there is no answer."""
        try:
            command = [word.format(user=getpass.getuser()) for word in self.list_command.split()]
            done = _run(*command, timeout=_LONGEST_ANSWER)
        except (OSError, KeyError, subprocess.TimeoutExpired):
            return None
        rows = re.finditer(r"(?m)^ *(\d+)\S*(?: +\S+)+", done.stdout)
        with suppress(IndexError):
            states = {row[1]: row[0].split()[self.state_column] for row in rows}
            return None if done.returncode else states
        return None

    def cancel(self, numbers: Collection[str]) -> None:
        if numbers:
            with suppress(OSError, subprocess.TimeoutExpired):
                _run(self.cancel_command, *numbers, timeout=_LONGEST_ANSWER)


BY_KIND = {
    "slurm": BatchSystem(
        "sbatch",
        "scancel",
        "squeue --noheader --all --user={user} --states=all --Format=JobID:30,State:30",
        state_column=1,
        running="RUNNING|CONFIGURING|COMPLETING",
        ended="COMPLETED|CANCELLED|FAILED|TIMEOUT|OUT_OF_MEMORY|DEADLINE|PREEMPTED|(NODE|BOOT)_FAIL",
        lists_ended_jobs=True,
    ),
    "pbs": BatchSystem("qsub", "qdel", "qstat -u {user}", -2, "R|E", "C|F", False),
    "sge": BatchSystem("qsub", "qdel", "qstat -u {user}", 4, ".*[rt]", "E.*", False),
}


def _run(*command: str, timeout: float | None = None) -> subprocess.CompletedProcess[str]:
    # The user's defaults for squeue could hide jobs, which would then seem to have ended.
    env = {name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")}
    return subprocess.run(
        command, input="", capture_output=True, errors="replace", env=env, timeout=timeout
    )

"""Workers as jobs of a batch system. Jobs that end are replaced, a bounded number of times.

Dask cannot tell a job that waits in the queue from one that has died, so the batch system is asked.
"""

import re
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from distributed import SchedulerPlugin

from fairsurge._errors import FairsurgeError
from fairsurge._execution import batch_systems, job_endings, jobqueue, network
from fairsurge._execution.job_endings import Ending
from fairsurge._execution.scheduler import LOOPBACK, NO_WEB_PAGES, own_scheduler
from fairsurge._execution.settings import Cluster

if TYPE_CHECKING:
    from distributed import Client, Scheduler

_FALSE_STARTS = 3  # jobs in a row that end without connecting, before no more are submitted
_SECONDS_BETWEEN_QUERIES = 1.0, 30.0  # just after a change, and at the most


class _Attendance(SchedulerPlugin):
    """Which jobs have workers now, and which ever had. A job is known by its workers' name."""

    def __init__(self) -> None:
        self.ever: set[str] = set()
        self.now: dict[str, str] = {}  # by address; replaced whole, since another thread reads it

    def add_worker(self, scheduler: "Scheduler", worker: str) -> None:
        job = str(scheduler.workers[worker].name).partition("-")[0]
        self.ever.add(job)
        self.now = self.now | {worker: job}

    def remove_worker(self, scheduler: "Scheduler", worker: str, **_: object) -> None:
        self.now = {address: job for address, job in self.now.items() if address != worker}


class WorkerJobs:
    _script: Callable[[str], str]
    _logs: Path

    def __init__(self, cluster: Cluster) -> None:
        self._cluster, self._system = cluster, batch_systems.BY_KIND[cluster.kind]
        self._attendance = _Attendance()
        self._numbers: dict[str, str] = {}  # by name, of the jobs that have not ended
        self._states: dict[str, str] = {}  # by name, as last listed
        self._endings: list[Ending] = []
        self._false_starts: list[Ending] = []  # since a job last connected
        self._submitted = self._arrived = 0
        self._refusal = ""  # why the last resubmission failed
        self._present: set[str] = set()
        self._changed = self._asked = time.monotonic()

    @contextmanager
    def client(self) -> Iterator["Client"]:
        """Start a TLS scheduler here and submit the jobs, which are cancelled at the end."""
        cluster, host = self._cluster, LOOPBACK
        self._system.require()
        if cluster.interface:
            host = network.address_of(cluster.interface, cluster.place_of("interface"))
        self._logs = logs = jobqueue.log_folder(cluster)
        # The workers read their keys from this folder, which only its owner may enter.
        with tempfile.TemporaryDirectory(prefix=".keys-", dir=logs) as folder:
            keys = jobqueue.temporary_keys(Path(folder))
            with own_scheduler(host, keys, NO_WEB_PAGES) as client:
                scheduler = client.cluster.scheduler
                scheduler.add_plugin(self._attendance)
                self._script = partial(jobqueue.job_script, cluster, scheduler.address, logs, keys)
                try:
                    for _ in range(cluster.jobs):
                        self._submit()
                    self._note_endings()
                    yield client
                finally:
                    self._system.cancel(self._numbers.values())

    def revive(self) -> None:
        """Replace the jobs that have ended. This is cheap enough to be called after every task."""
        if len(self._attendance.ever) > self._arrived:
            self._arrived, self._false_starts = len(self._attendance.ever), []
        if self._is_time_to_ask():
            self._note_endings()
            self._resubmit()

    def require_prospects(self) -> None:
        """While there is no worker: raise unless a job may yet bring one."""
        states = (self._states.get(name, "") for name in self._numbers)
        is_starting = any(re.fullmatch(self._system.running, state) for state in states)
        keep_dying = len(self._false_starts) >= _FALSE_STARTS and not is_starting
        if not keep_dying and (self._numbers or (self._vacancies() and not self._refusal)):
            return
        if self._refusal:
            ended = f"no worker job is left ({job_endings.tally(self._endings)}), and "
            raise FairsurgeError(f"{ended}{self._refusal}\n{job_endings.where_to_look(self._logs)}")
        if keep_dying or not self._arrived:
            words = job_endings.never_connected(self._cluster, self._false_starts, self._logs)
            raise FairsurgeError(words)
        raise FairsurgeError(job_endings.used_up(self._cluster, self._endings, self._logs))

    def advice(self) -> str:
        """For when the wait for a worker was too long."""
        states = (self._states.get(name, "not listed") for name in self._numbers)
        jobs = ", ".join(sorted(set(states)))
        earlier = f" Of earlier jobs, {job_endings.tally(self._endings)}." * bool(self._endings)
        return (
            f"The jobs' state is {jobs}. If they are still queued, raise `wait` in the cluster "
            f"file.{earlier}\n{job_endings.where_to_look(self._logs)}"
        )

    def _is_time_to_ask(self) -> bool:
        """Never while every job has a worker, and less often the longer nothing has changed."""
        now, present = time.monotonic(), set(self._attendance.now.values())
        if present != self._present:
            self._present, self._changed = present, now
        least, most = _SECONDS_BETWEEN_QUERIES
        is_due = now - self._asked >= min(max((now - self._changed) / 10, least), most)
        return is_due and bool(self._numbers.keys() - present or self._vacancies())

    def _note_endings(self) -> None:
        listed, self._asked = self._system.states(), time.monotonic()
        if listed is None:
            return  # a busy batch system is no sign of an ending
        known = len(self._endings)
        for name, number in list(self._numbers.items()):
            if state := listed.get(number, ""):
                self._states[name] = state
                has_ended = bool(re.fullmatch(self._system.ended, state))
            else:  # one that SLURM has never listed went to another of the site's clusters
                has_ended = name in self._states or not self._system.lists_ended_jobs
            if has_ended and name not in self._attendance.now.values():
                self._endings.append(Ending(self._numbers.pop(name), state))
                self._changed = self._asked
                if name not in self._attendance.ever:
                    self._false_starts.append(self._endings[-1])
        # SGE keeps a job that it could not start, and SLURM may queue one of a failed node again.
        self._system.cancel([ending.number for ending in self._endings[known:]])

    def _vacancies(self) -> int:
        jobs, resubmissions = self._cluster.jobs, self._cluster.resubmissions
        allowed = jobs * (1 + resubmissions) - self._submitted
        keep_dying = len(self._false_starts) >= _FALSE_STARTS
        return 0 if keep_dying else min(jobs - len(self._numbers), allowed)

    def _resubmit(self) -> None:
        for _ in range(self._vacancies()):
            if self._submitted == self._cluster.jobs:
                words = job_endings.first_replacement(self._cluster, self._endings[0])
                warnings.warn(words, RuntimeWarning, stacklevel=1)
            try:
                self._submit()
            except FairsurgeError as error:  # the other jobs may still finish the work
                self._refusal = str(error)
                return

    def _submit(self) -> None:
        name = f"job{self._submitted}"
        self._numbers[name] = self._system.submit(self._script(name))
        self._submitted, self._refusal, self._changed = self._submitted + 1, "", time.monotonic()

"""Run a comparison's searches side by side, and none twice."""

from collections.abc import Callable, Generator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from typing import TypeVar

from fairsurge._execution.executor import Executor
from fairsurge._study.dispatch import Dispatcher
from fairsurge._study.families.folder import ComparisonFolder
from fairsurge._study.families.jobs import Found, Job, run

Name = TypeVar("Name")


@dataclass
class Runner:
    executor: Executor
    folder: ComparisonFolder | None
    on_progress: Callable[[int], None] = lambda finished_jobs: None
    done: list[Job] = field(default_factory=list)

    def run(self, jobs: Mapping[Name, Job]) -> dict[Name, Found]:
        known = {name: self.folder.recall(job) for name, job in jobs.items() if self.folder}
        found = {name: x for name, x in known.items() if x is not None}
        missing = [name for name in jobs if name not in found]
        with closing(self._results([jobs[name] for name in missing])) as arriving:
            for index, result in arriving:
                found[missing[index]] = result
                if self.folder:
                    self.folder.remember(jobs[missing[index]], result)
                self.on_progress(len(self.done) + len(found))
        self.done += jobs.values()
        return {name: found[name] for name in jobs}

    def _results(self, jobs: list[Job]) -> Generator[tuple[int, Found], None, None]:
        """A job a worker, unless most workers would stay idle: then they share each job's work."""
        if jobs and self.executor.capacity() > 2 * len(jobs):
            dispatcher = Dispatcher(self.executor)
            yield from enumerate(run(job, dispatcher) for job in jobs)
        else:
            yield from self.executor.map(run, jobs)

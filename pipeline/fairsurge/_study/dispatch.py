"""Cut a study's evaluations into tasks, and send them to the workers if that pays.

A design's results never depend on which others share its task, so neither do the trials.
"""

from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

from fairsurge import _progress
from fairsurge._execution.executor import Executor, Item, Value

# In short models. They take about twice as long as a task's way to a worker and back.
_LEAST_WORK_A_TASK = 2_048
_MOST_A_TASK = 2**16


class Dispatcher(NamedTuple):
    executor: Executor | None = None
    always: bool = False  # send even what is too little to cut in two

    def evaluate(
        self,
        function: Callable[[Item], Value],
        item: Callable[[int, int], Item],
        count: int,
        cost: float,
        most_at_once: int,
    ) -> list[Value]:
        """`function(item(start, stop))` for consecutive ranges that cover `count` models.

        `cost` is the work of one of them, in short models.
        """
        worthwhile = int(count * cost // _LEAST_WORK_A_TASK)
        size = min(most_at_once, _MOST_A_TASK)
        executor = self.executor
        if not (executor and executor.has_workers and (self.always or min(worthwhile, count) > 1)):
            return [function(item(at, min(at + size, count))) for at in range(0, count, size)]

        size = min(size, -(-count // max(min(worthwhile, executor.capacity()), 1)))
        items = [item(at, min(at + size, count)) for at in range(0, count, size)]
        values: dict[int, Value] = {}
        _progress.begin("tasks on the workers")
        with closing(executor.map(function, items)) as arriving:
            for index, value in arriving:
                values[index] = value
                _progress.report(lambda: len(values) / len(items))
        return [values[index] for index in range(len(items))]

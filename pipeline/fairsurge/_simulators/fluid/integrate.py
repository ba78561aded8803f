"""Step a batch of models, each at its own pace, until all have arrived or given up.

One call of the compiled loop takes many models that want the same method. Those that it leaves
unfinished, or that come to want the other method, are packed into later calls. So no slow model
holds up the rest, and neither method is compiled until it is due.
"""

import jax
import numpy as np

from fairsurge import _progress
from fairsurge._model.arrays import Array, models_at
from fairsurge._simulators.fluid import segments
from fairsurge._simulators.fluid.lane_loop import (
    DONE,
    EXPLICIT,
    STIFF,
    Lane,
    Structure,
    next_method,
    run,
)
from fairsurge._simulators.fluid.solver_state import SolverState, Task
from fairsurge._simulators.xla import compiled, kernels
from fairsurge._simulators.xla.lanes import Kernel
from fairsurge._simulators.xla.packing import Layout, pack, rows

# If a batch takes several calls, each stops when no more than this share of its lanes is busy.
_STRAGGLERS = 0.4
# Compiled code cannot be interrupted, so a call takes about this many steps of one class.
_WORK_A_CALL = 2**20
_MODELS_A_CALL, _NUMBERS_A_CALL, _GPU_WIDTH = 2048, 2**20, 4096
_LINE = 8  # numbers in a line of the cache
# With more classes, the single loop would take too long to compile.
_MOST_LOOPED = 16
_FEW_ROWS, _FEWEST_STEPS = 64, 64
_PLACE, _METHOD = range(2)  # the first rows of a packed Lane


def advance(task: Task, now: SolverState) -> SolverState:
    """Integrate each model from `now` to `task.stop`, or until its steps are used up."""
    table, classes = task.table, len(task.m.K_R)
    task = task._replace(m=task.m._replace(trace=None), table=None)
    row = table and segments.find_row(table, now.t)
    first = Lane(np.zeros(task.m.size, int), next_method(task, now), row, now)
    layouts, tasks, lanes = (Layout.of(task), Layout.of(first)), rows(task), pack(np, first)
    has_many_rows = table is not None and bool(table.times[_FEW_ROWS] < np.inf)
    loops = kernels.chosen(classes <= _MOST_LOOPED) is Kernel.LOOP

    def reached() -> SolverState:
        return layouts[1].unpack(lanes).now

    while (lanes[_METHOD] != DONE).any():
        for method in (EXPLICIT, STIFF):
            width = _width(classes, loops, is_long=method == STIFF or has_many_rows)
            structure = Structure(*layouts, method, width, loops)
            capacity = _capacity(sum(map(len, tasks)), width)
            pending = np.flatnonzero(lanes[_METHOD] == method)
            stragglers = int(_STRAGGLERS * width) if len(pending) > capacity else 0
            steps = max(_WORK_A_CALL // (classes * width), _FEWEST_STEPS)
            for at in range(0, len(pending), capacity):
                count = len(index := pending[at : at + capacity])
                which = _as_slice(index) or index
                some = [_padded(each, which, width, capacity) for each in (tasks, [lanes])]
                some[1][_PLACE] = np.arange(capacity)
                bounds = np.array([count, stragglers, steps])
                lanes[:, which] = compiled.call(run, structure, *some, table, bounds)[:, :count]
                _progress.report(lambda: float(np.nanmean(reached().t / task.m.horizon)))
    return reached()


def _width(classes: int, loops: bool, is_long: bool) -> int:
    """The number of lanes. A GPU takes all at once. On a CPU, a step's arrays should fit the cache.

    A lone model costs as much as all lanes, so those that take many steps get few.
    """
    if jax.default_backend() != "cpu":
        return _GPU_WIDTH
    if loops:
        return 16 if is_long else 32
    if is_long:
        return 16 if classes <= 4 else 32
    return 128 if classes <= 8 else 64 if classes <= 24 else 32


def _capacity(numbers_a_model: int, width: int) -> int:
    """The models in one call. It is fixed, so that one shape is compiled for every batch size."""
    lines = min(_MODELS_A_CALL, _NUMBERS_A_CALL // numbers_a_model) // _LINE
    # With an even number of lines in a row, a model's numbers would compete for a place in cache.
    return max(width, _LINE * (lines | 1))


def _padded(matrices: list[Array], which: Array, width: int, capacity: int) -> Array:
    """Those columns, then zeros up to `width`: a lane that stops at t = 0 is done from the start.

    The rest is never stepped. JAX would copy a matrix that did not start on a line of the cache.
    """
    size = sum(map(len, matrices)) * capacity
    memory = np.empty(size + _LINE)
    skipped = -(memory.ctypes.data // memory.itemsize) % _LINE
    columns = memory[skipped : skipped + size].reshape(-1, capacity)
    parts = [models_at(matrix, which) for matrix in matrices]
    count = parts[0].shape[1]
    np.concatenate(parts, out=columns[:, :count])
    columns[:, count:width] = 0.0
    return columns


def _as_slice(index: Array) -> slice | None:
    """Ascending places as a slice, which is quicker to copy; None if they have gaps."""
    return slice(index[0], index[-1] + 1) if index[-1] - index[0] == len(index) - 1 else None

"""Step a batch of models, each at its own pace, until all have arrived or given up.

Models advance side by side in groups of lanes, all of a group by the same method. A group stops
once most of its lanes are done or want the other method, and what is left of all groups is packed
into new ones. So no slow model holds up the rest, and neither method is compiled until it is due.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from fairsurge import _progress
from fairsurge._model.arrays import Array
from fairsurge._simulators.fluid import segments
from fairsurge._simulators.fluid.narrowing import narrowed
from fairsurge._simulators.fluid.solver_state import SolverState, Task, is_running
from fairsurge._simulators.fluid.step import is_due, step
from fairsurge._simulators.xla import compiled
from fairsurge._simulators.xla.lanes import Kernel, over_lanes
from fairsurge._simulators.xla.packing import Layout, pack

# A group stops when no more than this share of its lanes is still running.
_STRAGGLERS = 0.4
# Compiled code cannot be interrupted, so a call takes about this many steps of one class.
_WORK_A_CALL, _FEWEST_STEPS = 2**20, 64
_GROUPS_A_CALL, _GPU_WIDTH = 32, 4096
_FEW_ROWS, _NUMBERS_A_CALL = 64, 2**20
_DONE, _EXPLICIT, _STIFF = range(3)


class _Structure(NamedTuple):
    """All that is fixed when the integrator is compiled."""

    task: Layout
    state: Layout
    stiff: bool
    width: int


def advance(task: Task, now: SolverState) -> SolverState:
    """Integrate each model from `now` to `task.stop`, or until its steps are used up."""
    table, classes = task.table, len(task.m.K_R)
    task = task._replace(m=task.m._replace(trace=None), table=None)
    layouts, tasks, states = (Layout.of(task), Layout.of(now)), pack(np, task), pack(np, now)
    has_many_rows = table is not None and bool(table.times[_FEW_ROWS] < np.inf)
    due = _method_due(np, task, now)
    while due.any():
        for method in (_EXPLICIT, _STIFF):
            width = _group_width(classes, is_long=method == _STIFF or has_many_rows)
            structure = _Structure(*layouts, method == _STIFF, width)
            capacity = _capacity(classes, len(tasks), width)
            pending = np.flatnonzero(due == method)
            stragglers = int(_STRAGGLERS * width) if len(pending) > width else 0
            for first in range(0, len(pending), capacity):
                index = pending[first : first + capacity]
                groups = -(-len(index) // width)
                steps = max(_WORK_A_CALL // (classes * groups * width), _FEWEST_STEPS)
                some = (_padded(each, index, capacity) for each in (tasks, states))
                bounds = np.array([groups, stragglers, steps])
                moved, wanted = compiled.call(_run, structure, *some, table, bounds)
                states[:, index], due[index] = moved[:, : len(index)], wanted[: len(index)]
                _progress.report(lambda: float(np.nanmean(states[0] / task.m.horizon)))
    return layouts[1].unpack(states)


def _method_due(library: Any, task: Task, now: SolverState) -> Array:
    return is_running(task, now) * library.where(now.control.stiff, _STIFF, _EXPLICIT)


def _group_width(classes: int, is_long: bool) -> int:
    """A GPU takes all lanes at once. On a CPU, a step's arrays should fit the cache.

    A lone model costs as much as a whole group, so those that take many steps get narrow ones.
    """
    if jax.default_backend() != "cpu":
        return _GPU_WIDTH
    if is_long:
        return 16 if classes <= 4 else 32
    return 128 if classes <= 8 else 64 if classes <= 24 else 32


def _capacity(classes: int, rows: int, width: int) -> int:
    """The models in one call. It is fixed, so that one shape is compiled for every batch size."""
    affordable = min(_WORK_A_CALL // (classes * _FEWEST_STEPS), _NUMBERS_A_CALL // rows) // width
    return width * max(1, min(affordable, _GROUPS_A_CALL, _GPU_WIDTH // width))


def _padded(matrix: Array, index: Array, capacity: int) -> Array:
    """Those columns, then zeros: a lane that stops at t = 0 is done from the start."""
    columns = np.zeros((len(matrix), capacity))
    if index[-1] - index[0] == len(index) - 1:
        columns[:, : len(index)] = matrix[:, index[0] : index[-1] + 1]
    else:
        for row, source in zip(columns, matrix, strict=True):
            source.take(index, out=row[: len(index)], mode="clip")
    return columns


def _run(
    kernel: Kernel,
    structure: _Structure,
    tasks: Array,
    states: Array,
    table: segments.Table | None,
    bounds: Array,
) -> tuple[Array, Array]:
    (groups, stragglers, most_steps), stiff, width = bounds, structure.stiff, structure.width
    Carry = tuple[SolverState, Array, Array]  # with each lane's row of the trace, and a count

    def run_group(group: Array, states: Array) -> Array:
        task = structure.task.unpack(jax.lax.dynamic_slice_in_dim(tasks, group * width, width, 1))
        now = structure.state.unpack(jax.lax.dynamic_slice_in_dim(states, group * width, width, 1))

        def busy(carry: Carry) -> Array:
            now, _, steps = carry
            return (jnp.sum(is_due(stiff, task, now)) > stragglers) & (steps < most_steps)

        def step_all(carry: Carry) -> Carry:
            now, row, steps = carry
            reading = table and segments.read_row(table, row, now.t)
            now = over_lanes(kernel, partial(step, stiff), *narrowed(task, now), reading, now)
            # No step passes the end of a row.
            return now, row + (now.t >= reading.until) if reading else None, steps + 1

        row = table and segments.find_row(table, now.t)
        now, _, _ = jax.lax.while_loop(busy, step_all, (now, row, 0))
        return jax.lax.dynamic_update_slice_in_dim(states, pack(jnp, now), group * width, 1)

    states = jax.lax.fori_loop(0, groups, run_group, states)
    return states, _method_due(jnp, structure.task.unpack(tasks), structure.state.unpack(states))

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
from fairsurge._simulators.fluid.narrowing import Narrowed, narrowed, pieces
from fairsurge._simulators.fluid.segments import Reading
from fairsurge._simulators.fluid.solver_state import SolverState, Task, is_running
from fairsurge._simulators.fluid.step import is_due, step
from fairsurge._simulators.xla import compiled, kernels
from fairsurge._simulators.xla.lanes import Kernel, over_lanes
from fairsurge._simulators.xla.loop import looped
from fairsurge._simulators.xla.packing import Layout, pack

# A group stops when no more than this share of its lanes is still running, unless so few models
# are left that another call would cost more than their idle lanes.
_STRAGGLERS, _FEW_MODELS = 0.4, 256
# Compiled code cannot be interrupted, so a call takes about this many steps of one class.
_WORK_A_CALL, _FEWEST_STEPS = 2**20, 64
_LANES_A_CALL, _GPU_WIDTH = 2048, 4096
_LINE = 64  # bytes in a line of the cache
# With more classes, the single loop would take too long to compile.
_MOST_LOOPED = 16
_FEW_ROWS, _NUMBERS_A_CALL = 64, 2**20
_DONE, _EXPLICIT, _STIFF = range(3)


class _Structure(NamedTuple):
    """All that is fixed when the integrator is compiled."""

    task: Layout
    state: Layout
    stiff: bool
    width: int
    may_loop: bool


class _Carry(NamedTuple):
    """What a step looks up is carried to it, or XLA would move those gathers into its SIMD loop."""

    states: Array  # packed
    row: Array  # of the trace
    curves: list[Narrowed]
    reading: Reading | None
    steps: Array


def advance(task: Task, now: SolverState) -> SolverState:
    """Integrate each model from `now` to `task.stop`, or until its steps are used up."""
    table, classes = task.table, len(task.m.K_R)
    task = task._replace(m=task.m._replace(trace=None), table=None)
    layouts, tasks, states = (Layout.of(task), Layout.of(now)), pack(np, task), pack(np, now)
    has_many_rows = table is not None and bool(table.times[_FEW_ROWS] < np.inf)
    due, loops = _method_due(np, task, now), kernels.chosen(classes <= _MOST_LOOPED) is Kernel.LOOP
    while due.any():
        for method in (_EXPLICIT, _STIFF):
            is_long = method == _STIFF or has_many_rows
            width = _group_width(classes, loops, is_long)
            structure = _Structure(*layouts, method == _STIFF, width, loops)
            capacity = _capacity(classes, len(tasks), width)
            pending = np.flatnonzero(due == method)
            few = _FEW_MODELS if loops and not is_long else width
            stragglers = int(_STRAGGLERS * width) if len(pending) > few else 0
            for first in range(0, len(pending), capacity):
                index = pending[first : first + capacity]
                groups = -(-len(index) // width)
                steps = max(_WORK_A_CALL // (classes * groups * width), _FEWEST_STEPS)
                some = (_padded(each, index, groups * width, capacity) for each in (tasks, states))
                bounds = np.array([groups, stragglers, steps])
                moved, wanted = compiled.call(_run, structure, *some, table, bounds)
                place = _as_slice(index) or index
                states[:, place], due[place] = moved[:, : len(index)], wanted[: len(index)]
                _progress.report(lambda: float(np.nanmean(states[0] / task.m.horizon)))
    return layouts[1].unpack(states)


def _method_due(library: Any, task: Task, now: SolverState) -> Array:
    return is_running(task, now) * library.where(now.control.stiff, _STIFF, _EXPLICIT)


def _group_width(classes: int, loops: bool, is_long: bool) -> int:
    """A GPU takes all lanes at once. On a CPU, a step's arrays should fit the cache.

    A lone model costs as much as a whole group, so those that take many steps get narrow ones.
    """
    if jax.default_backend() != "cpu":
        return _GPU_WIDTH
    if loops:
        return 16 if is_long else 32
    if is_long:
        return 16 if classes <= 4 else 32
    return 128 if classes <= 8 else 64 if classes <= 24 else 32


def _capacity(classes: int, rows: int, width: int) -> int:
    """The models in one call. It is fixed, so that one shape is compiled for every batch size."""
    affordable = min(_WORK_A_CALL // (classes * _FEWEST_STEPS), _NUMBERS_A_CALL // rows) // width
    return width * max(1, min(affordable, _LANES_A_CALL // width))


def _padded(matrix: Array, index: Array, filled: int, capacity: int) -> Array:
    """Those columns, then zeros up to `filled`: a lane that stops at t = 0 is done from the start.

    The rest is never stepped. JAX would copy a matrix that did not start on a line of the cache.
    """
    memory = np.empty(len(matrix) * capacity + _LINE // 8)
    skipped = -memory.ctypes.data % _LINE // 8
    columns = memory[skipped : skipped + len(matrix) * capacity].reshape(-1, capacity)
    run = _as_slice(index)
    columns[:, : len(index)] = matrix[:, run] if run else matrix.take(index, axis=1)
    columns[:, len(index) : filled] = 0.0
    return columns


def _as_slice(index: Array) -> slice | None:
    """Ascending places as a slice, which is quicker to copy; None if they have gaps."""
    return slice(index[0], index[-1] + 1) if index[-1] - index[0] == len(index) - 1 else None


def _run(
    kernel: Kernel,
    structure: _Structure,
    tasks: Array,
    states: Array,
    table: segments.Table | None,
    bounds: Array,
) -> tuple[Array, Array]:
    (groups, stragglers, most_steps), stiff, width = bounds, structure.stiff, structure.width

    def run_group(group: Array, states: Array) -> Array:
        own_tasks, first = (
            jax.lax.dynamic_slice_in_dim(each, group * width, width, 1) for each in (tasks, states)
        )
        task = structure.task.unpack(own_tasks)

        def ready(packed: Array, row: Array, steps: Array) -> _Carry:
            now = structure.state.unpack(packed)
            reading = table and segments.read_row(table, row, now.t)
            return _Carry(packed, row, pieces(task, now), reading, steps)

        def busy(carry: _Carry) -> Array:
            due = is_due(stiff, task, structure.state.unpack(carry.states))
            return (jnp.sum(due) > stragglers) & (carry.steps < most_steps)

        def step_all(carry: _Carry) -> _Carry:
            packed, row, curves, reading, steps = carry
            if kernel is Kernel.LOOP:
                one = partial(_packed_step, structure)
                packed = looped(one, own_tasks, curves, reading, packed)
            else:
                given = narrowed(task), curves, reading, structure.state.unpack(packed)
                packed = pack(jnp, over_lanes(kernel, partial(step, stiff), *given))
            # No step passes the end of a row.
            return ready(packed, row + (packed[0] >= reading.until) if reading else None, steps + 1)

        row = table and segments.find_row(table, first[0])
        last = jax.lax.while_loop(busy, step_all, ready(first, row, 0)).states
        return jax.lax.dynamic_update_slice_in_dim(states, last, group * width, 1)

    states = jax.lax.fori_loop(0, groups, run_group, states)
    return states, _method_due(jnp, structure.task.unpack(tasks), structure.state.unpack(states))


def _packed_step(
    structure: _Structure, task: Array, curves: list[Narrowed], reading: Reading | None, now: Array
) -> Array:
    task, now = narrowed(structure.task.unpack(task)), structure.state.unpack(now)
    moved = step(structure.stiff, task, curves, reading, now)
    return jnp.concatenate([leaf.ravel() for leaf in jax.tree.leaves(moved)], dtype=float)

"""The compiled loop: lanes step side by side, and one that is done takes the next waiting model.

XLA's runtime takes a slower path for a loop whose body has over eight operations. So all that
changes in a lane is one column of one matrix, which the step itself writes, and stepping and
refilling have a loop each.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from fairsurge._model.arrays import Array, namespace
from fairsurge._simulators.fluid import segments
from fairsurge._simulators.fluid.narrowing import Narrowed, narrowed, pieces
from fairsurge._simulators.fluid.segments import Reading
from fairsurge._simulators.fluid.solver_state import SolverState, Task, is_running
from fairsurge._simulators.fluid.step import step
from fairsurge._simulators.xla.lanes import Kernel, over_lanes
from fairsurge._simulators.xla.loop import in_one_piece, looped
from fairsurge._simulators.xla.packing import Layout, pack

# Floats, as they are packed.
DONE, EXPLICIT, STIFF = 0.0, 1.0, 2.0
_REFILLED = 2  # the stepping pauses for a refill once this many lanes are idle


class Structure(NamedTuple):
    """All that is fixed when the integrator is compiled."""

    task: Layout
    lane: Layout
    method: float
    width: int
    may_loop: bool


class Lane(NamedTuple):
    """A model's state, with what the loop needs to know of it."""

    place: Array  # among the models of the call
    method: Array  # that of its next step, or DONE
    row: Array | None  # of the trace
    now: SolverState


class _Columns(NamedTuple):
    """Packed, with a column for each model of the call, or for each lane."""

    tasks: Array
    lanes: Array


class _Call(NamedTuple):
    """How far a call has come."""

    running: _Columns
    results: Array  # each model's lane, unless the model is still in it
    started: Array  # how many models have had a lane
    steps: Array


class _Stepping(NamedTuple):
    """What a step looks up is carried to it, or XLA would move those gathers into its SIMD loop."""

    lanes: Array
    curves: list[Narrowed]
    reading: Reading | None
    steps: Array


def next_method(task: Task, now: SolverState) -> Array:
    where = namespace(now.t).where
    return where(is_running(task, now), where(now.control.stiff, STIFF, EXPLICIT), DONE)


def run(
    kernel: Kernel,
    structure: Structure,
    tasks: Array,
    lanes: Array,
    table: segments.Table | None,
    bounds: Array,
) -> Array:
    """Step the first `count` models, until only `stragglers` lanes are busy or `most_steps` are up.

    `tasks`, `lanes` and the result are packed, with a column for each model.
    """
    (count, stragglers, most_steps), waiting = bounds, _Columns(tasks, lanes)

    def goes_on(lanes: Array, steps: Array, busy_above: Array) -> Array:
        return (_is_due(structure, lanes).sum() > busy_above) & (steps < most_steps)

    def step_and_refill(call: _Call) -> _Call:
        busy_above = jnp.where(call.started < count, structure.width - _REFILLED, stragglers)
        end = _stepped(kernel, structure, table, call, partial(goes_on, busy_above=busy_above))
        call = call._replace(running=call.running._replace(lanes=end.lanes), steps=end.steps)
        if kernel is Kernel.LOOP:
            return in_one_piece(partial(_refilled, structure), call, waiting, count)
        return _refilled(structure, call, waiting, count)

    first = _Columns(*(each[:, : structure.width] for each in waiting))
    last = lax.while_loop(
        lambda call: goes_on(call.running.lanes, call.steps, stragglers),
        step_and_refill,
        _Call(first, lanes, structure.width, 0),
    )
    lanes = last.running.lanes
    return last.results.at[:, structure.lane.unpack(lanes).place].set(lanes, unique_indices=True)


def _stepped(
    kernel: Kernel,
    structure: Structure,
    table: segments.Table | None,
    call: _Call,
    goes_on: Callable[[Array, Array], Array],
) -> _Stepping:
    tasks, one = call.running.tasks, partial(_step, structure.method == STIFF)

    def unpacked(tasks: Array, lanes: Array) -> tuple[Task, Lane]:
        return narrowed(structure.task.unpack(tasks)), structure.lane.unpack(lanes)

    def ready(lanes: Array, steps: Array) -> _Stepping:
        lane = structure.lane.unpack(lanes)
        reading = table and segments.read_row(table, lane.row, lane.now.t)
        return _Stepping(lanes, pieces(structure.task.unpack(tasks), lane.now), reading, steps)

    def packed_step(task: Array, lane: Array, *looked_up: Any) -> Array:
        moved = one(*unpacked(task, lane), *looked_up)
        return jnp.concatenate([leaf.ravel() for leaf in jax.tree.leaves(moved)], dtype=float)

    def step_all(carry: _Stepping) -> _Stepping:
        lanes, *looked_up, steps = carry
        if kernel is Kernel.LOOP:
            moved = looped(packed_step, tasks, lanes, *looked_up)
        else:
            moved = pack(jnp, over_lanes(kernel, one, *unpacked(tasks, lanes), *looked_up))
        return ready(moved, steps + 1)

    first = ready(call.running.lanes, call.steps)
    return lax.while_loop(lambda carry: goes_on(carry.lanes, carry.steps), step_all, first)


def _step(
    stiff: bool, task: Task, lane: Lane, curves: list[Narrowed], reading: Reading | None
) -> Lane:
    now = step(stiff, task, curves, reading, lane.now)
    # No step passes the end of a row.
    row = lane.row + (now.t >= reading.until) if reading else None
    return Lane(lane.place, next_method(task, now), row, now)


def _is_due(structure: Structure, lanes: Array) -> Array:
    return structure.lane.unpack(lanes).method == structure.method


def _refilled(structure: Structure, call: _Call, waiting: _Columns, count: Array) -> _Call:
    """Record the idle lanes' models, and put waiting ones in their place while any are left."""
    width, old = structure.width, call.running.lanes
    column = partial(lax.dynamic_index_in_dim, axis=1, keepdims=False, allow_negative_indices=False)
    with_column = partial(lax.dynamic_update_index_in_dim, axis=1, allow_negative_indices=False)

    def next_idle(after: Array) -> Array:
        others = _is_due(structure, old) | (jnp.arange(width) <= after)
        return jnp.min(jnp.where(others, width, jnp.arange(width)))

    def can_swap(carry: tuple[Array, _Call]) -> Array:
        return (carry[0] < width) & (carry[1].started < count)

    def swap(carry: tuple[Array, _Call]) -> tuple[Array, _Call]:
        lane, (running, results, started, steps) = carry
        done = column(old, lane)  # XLA would copy `running` to read and write it in one round
        results = with_column(results, done, structure.lane.unpack(done).place)
        pairs = zip(running, waiting, strict=True)
        running = _Columns(*(with_column(x, column(y, started), lane) for x, y in pairs))
        return next_idle(lane), _Call(running, results, started + 1, steps)

    return lax.while_loop(can_swap, swap, (next_idle(-1), call))[1]

"""Take many runs to their horizons, side by side, with a census of each at given times.

A lane that reaches one of its times, or a change of its demand, pauses until the next look at the
lanes, and then goes on whatever the others do. Memory does not grow with the number of events.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._simulators.fluid import segments
from fairsurge._simulators.stochastic import effort
from fairsurge._simulators.stochastic.demand import Demand, next_row
from fairsurge._simulators.stochastic.passes import Structure, from_rows, passes, to_rows
from fairsurge._simulators.stochastic.state import Census, Lane, Mode, Task
from fairsurge._simulators.stochastic.step import Given, past_change
from fairsurge._simulators.xla import compiled
from fairsurge._simulators.xla.lanes import Kernel
from fairsurge._simulators.xla.packing import pack

_STOPS_A_CALL = 32
# Compiled code cannot be interrupted, so a call takes about this many events of one class.
_EVENTS_A_CALL = 2**26
# A look at the lanes costs about as much as this many events in each.
_COST_OF_A_LOOK = 8


class _Progress(NamedTuple):
    """What one call hands to the next."""

    lanes: Array  # packed
    reached: Array  # how many of its stops each lane has
    censuses: Array  # (stop, lane, row), packed


def advance(
    mode: Mode, task: Task, lane: Lane, stops: Array, events: float, report: Callable[[float], None]
) -> tuple[Lane, Census]:
    """The lanes at the last of `stops`, and censuses with the shape (..., stop, lane).

    `stops` is (stop, lane), ascending. `events` is roughly how many one run has, and `report` gets
    the share that is done.
    """
    size, trace = task.m.size, task.m.trace
    between_pauses = events / (len(stops) + effort.changes(task.m))
    task, table = task._replace(m=task.m._replace(trace=None)), trace and segments.tabulate(trace)
    structure = Structure.of(mode, task, lane)
    groups, a_pair = -(-size // structure.width), 2 * structure.unrolled
    # This balances the cost of looks against the time that lanes spend waiting for one.
    pairs = int(np.clip(np.sqrt(2 * _COST_OF_A_LOOK * between_pauses) / a_pair + 0.5, 1, 256))
    looks = _EVENTS_A_CALL // (len(task.m.K_R) * groups * structure.width * pairs * a_pair) + 1

    def filled(matrix: Array, rows: int = 0) -> Array:
        """Spare lanes and rows repeat the last."""
        spare = max(rows - len(matrix), 0), structure.capacity - size
        return np.pad(matrix, [(0, each) for each in spare], mode="edge")

    tasks, lanes = filled(pack(np, task)), filled(pack(np, lane))
    rows = len(Census.of(lane.own).packed(np))
    blank = np.zeros((_STOPS_A_CALL, structure.capacity, rows), np.int32)
    found = np.empty((rows, len(stops), size), np.int32)
    for first in range(0, len(stops), _STOPS_A_CALL):
        some = stops[first : first + _STOPS_A_CALL]
        now = _Progress(lanes, np.zeros(structure.capacity, np.int32), blank)
        given = (
            tasks,
            filled(some, _STOPS_A_CALL),
            table,
            np.array([groups, pairs, looks, len(some)]),
        )
        while now.reached[:size].min() < len(some):
            now = compiled.call(_run, structure, now, *given)
            report(float(np.mean(now.lanes[0, :size] / task.m.horizon)))
        lanes, noted = now.lanes, now.censuses[: len(some), :size]
        found[:, first : first + len(some)] = noted.transpose(2, 0, 1)
    return structure.lane.unpack(lanes[:, :size]), Census.of(lane.own).like(found)


def _run(
    kernel: Kernel,
    structure: Structure,
    progress: _Progress,
    tasks: Array,
    stops: Array,
    table: segments.Table | None,
    limits: Array,
) -> _Progress:
    (groups, pairs, most_looks, count), width = limits.astype(np.int32), structure.width
    Carry = tuple[_Progress, Array, Array]  # with each lane's row of the trace, and a count

    def run_group(group: Array, whole: _Progress) -> _Progress:
        part = partial(jax.lax.dynamic_slice_in_dim, start_index=group * width, slice_size=width)
        task = structure.task.unpack(part(tasks, axis=1))
        first = structure.lane.unpack(part(whole.lanes, axis=1))
        columns = group * width + jnp.arange(width, dtype=np.int32)

        def busy(carry: Carry) -> Array:
            return (carry[0].reached.min() < count) & (carry[2] < most_looks)

        def look(carry: Carry) -> Carry:
            (rows, reached, censuses), row, looks = carry
            lane, place = from_rows(rows, first), (jnp.minimum(reached, count - 1), columns)
            stop = stops.at[place].get(mode="promise_in_bounds", wrap_negative_indices=False)
            demand = Demand.at(task.m, table, row, lane.since, structure.mode.decaying)
            lane = passes(kernel, structure, task, Given(stop, demand), lane, pairs)
            lane = past_change(demand, lane)
            # Each look overwrites the census, so the last is that at the stop.
            census = Census.of(lane.own).packed(jnp).T
            censuses = censuses.at[place].set(
                census, mode="promise_in_bounds", wrap_negative_indices=False
            )
            # On the horizon, a burst that ends there still needs a look for its clearing.
            on_stop = (lane.since >= stop) & ((stop < task.m.horizon) | demand.after_burst)
            reached = jnp.minimum(reached + ((lane.due > stop) | on_stop), count)
            moved = _Progress(to_rows(lane), reached, censuses)
            return moved, next_row(table, row, lane.since), looks + 1

        start = _Progress(to_rows(first), part(whole.reached), whole.censuses)
        row = table and segments.find_row(table, first.since)
        end, _, _ = jax.lax.while_loop(busy, look, (start, row, 0))
        put = partial(jax.lax.dynamic_update_slice_in_dim, start_index=group * width, axis=-1)
        lanes = put(whole.lanes, pack(jnp, from_rows(end.lanes, first)))
        return _Progress(lanes, put(whole.reached, end.reached), end.censuses)

    return jax.lax.fori_loop(np.int32(0), groups, run_group, progress)

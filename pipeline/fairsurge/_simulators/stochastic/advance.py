"""Take many runs to their horizons, side by side, with a census of each at given times.

A lane that reaches one of its times pauses until the next look at the lanes, and then goes on to
its next time, whatever the others do. Only the state is kept, so memory does not grow with events.
"""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._simulators.fluid import segments
from fairsurge._simulators.stochastic import effort
from fairsurge._simulators.stochastic.demand import Demand, next_row
from fairsurge._simulators.stochastic.passes import Structure, passes
from fairsurge._simulators.stochastic.state import Census, Lane, Mode, Task
from fairsurge._simulators.stochastic.step import Given, past_change
from fairsurge._simulators.xla import compiled
from fairsurge._simulators.xla.lanes import Kernel
from fairsurge._simulators.xla.packing import Layout, pack

_STOPS_A_CALL = 16
# Compiled code cannot be interrupted, so a call takes about this many events of one class.
_EVENTS_A_CALL = 2**26
# A look at the lanes costs about as much as this many events in each.
_COST_OF_A_LOOK = 5


def advance(
    mode: Mode,
    task: Task,
    lane: Lane,
    stops: Array,
    events: float,
    on_progress: Callable[[float], None],
) -> tuple[Lane, Census]:
    """The lanes at the last of `stops`, and censuses with the shape (..., stop, lane).

    `stops` is (stop, lane), ascending. `events` is roughly how many one run has.
    """
    size, trace = task.m.size, task.m.trace
    pauses = len(stops) + effort.changes(task.m)
    task, table = task._replace(m=task.m._replace(trace=None)), trace and segments.tabulate(trace)
    structure = Structure.of(mode, task, lane)
    groups = -(-size // structure.width)
    pairs = np.sqrt(2 * _COST_OF_A_LOOK * events / pauses) / (2 * structure.unrolled)
    pairs = int(np.clip(pairs, 1, 256))
    work = len(task.m.K_R) * groups * structure.width * pairs * 2 * structure.unrolled
    bounds = np.array([groups, pairs, max(_EVENTS_A_CALL // work, 1)])

    def filled(matrix: Array) -> Array:
        """Spare lanes repeat the last."""
        return np.pad(matrix, [(0, 0), (0, structure.capacity - size)], mode="edge")

    tasks, lanes = filled(pack(np, task)), filled(pack(np, lane))
    layout, parts = Layout.of(Census.of(lane.own)), []
    for first in range(0, len(stops), _STOPS_A_CALL):
        some = filled(stops[first : first + _STOPS_A_CALL])
        wanted = np.pad(some, [(0, _STOPS_A_CALL - len(some)), (0, 0)], mode="edge")
        before, noted = np.zeros(some.shape[1], np.int64), np.zeros(())
        while before[:size].min() < len(some):
            limits = np.append(bounds, len(some))
            arguments = tasks, lanes, wanted, before, table, limits
            lanes, after, fresh = compiled.call(_run, structure, *arguments)
            fresh = fresh[: len(some), :size]
            is_new = (np.arange(len(some))[:, None] >= before[:size])[..., None]
            noted, before = np.where(is_new, fresh, noted) if before.any() else fresh, after
            t = structure.lane.unpack(lanes[:, :size]).own.t
            on_progress(float(np.mean(t / task.m.horizon)))
        parts.append(noted)
    rows = np.moveaxis(np.concatenate(parts), -1, 0)
    flat = layout.unpack(rows.reshape(len(rows), -1))
    censuses = jax.tree.map(lambda x: x.reshape(*x.shape[:-1], len(stops), size), flat)
    return structure.lane.unpack(lanes[:, :size]), censuses


def _run(
    kernel: Kernel,
    structure: Structure,
    tasks: Array,
    lanes: Array,
    stops: Array,
    reached: Array,
    table: segments.Table | None,
    limits: Array,
) -> tuple[Array, Array, Array]:
    """The lanes, how many stops each has reached, and the censuses as (stop, lane, row)."""
    (groups, pairs, most_looks, count), width = limits, structure.width
    Carry = tuple[Lane, Array, Array, Array, Array]

    def run_group(group: Array, whole: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        def part(matrix: Array) -> Array:
            return jax.lax.dynamic_slice_in_dim(matrix, group * width, width, -1)

        task, lane = structure.task.unpack(part(tasks)), structure.lane.unpack(part(whole[0]))
        columns = group * width + jnp.arange(width)

        def busy(carry: Carry) -> Array:
            return (carry[1].min() < count) & (carry[4] < most_looks)

        def look(carry: Carry) -> Carry:
            lane, reached, noted, index, looks = carry
            slot = jnp.minimum(reached, count - 1)
            stop = stops.at[slot, columns].get(mode="promise_in_bounds")
            demand = Demand.at(task.m, table, index, lane.since, structure.mode.decaying)
            lane = passes(kernel, structure, task, Given(stop, demand), lane, pairs)
            lane = past_change(demand, lane)
            index = next_row(table, index, lane.since)
            census = pack(jnp, Census.of(lane.own)).T
            noted = noted.at[slot, columns].set(census, mode="promise_in_bounds")
            return lane, reached + (lane.due > stop), noted, index, looks + 1

        index = table and segments.find_row(table, lane.since)
        first = lane, part(whole[1]), whole[2], index, 0
        lane, done, noted, _, _ = jax.lax.while_loop(busy, look, first)
        put = partial(jax.lax.dynamic_update_slice_in_dim, start_index=group * width, axis=-1)
        return put(whole[0], pack(jnp, lane)), put(whole[1], jnp.minimum(done, count)), noted

    rows = len(pack(jnp, Census.of(structure.lane.unpack(lanes).own)))
    return jax.lax.fori_loop(
        0, groups, run_group, (lanes, reached, jnp.zeros((*stops.shape, rows)))
    )

"""Every event of one run, in order. It is the run that the simulator counts, step for step."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from fairsurge import _progress
from fairsurge._model.arrays import Array
from fairsurge._model.equations import State
from fairsurge._model.parameters import Parameters
from fairsurge._simulators.fluid import segments
from fairsurge._simulators.stochastic import task as tasks
from fairsurge._simulators.stochastic.demand import Demand, next_row
from fairsurge._simulators.stochastic.passes import Structure, looked_up
from fairsurge._simulators.stochastic.state import Lane, Task
from fairsurge._simulators.stochastic.step import Given, past_change, step
from fairsurge._simulators.xla import compiled
from fairsurge._simulators.xla.lanes import Kernel, over_lanes
from fairsurge._simulators.xla.packing import pack

_STEPS_A_CALL, _WIDTH = 4096, 2


class Event(NamedTuple):
    time: float
    channel: int
    joined: bool  # someone joined a waiting queue
    entered: bool  # someone entered the service queue
    uniform: float


def events(m: Parameters, scale: float, seed: int, run: int) -> Iterator[Event]:
    """Those of a batch of one."""
    mode = next(tasks.by_mode(m))[0]._replace(moving=False)  # no baseline is needed here
    m, trace = m.take(np.zeros(_WIDTH, int))._replace(trace=None), m.trace
    task = tasks.prepare(m, mode, State(m.R0, m.U0, m.q0), scale, seed, np.full(_WIDTH, run))
    lane = tasks.start(task, mode, with_waits=False)
    structure = Structure.of(mode, task, lane)._replace(width=_WIDTH)
    given, lanes, table = pack(np, task), pack(np, lane), trace and segments.tabulate(trace)
    _progress.begin("log")
    while lane.due[0] < np.inf:
        lanes, steps = compiled.call(_record, structure, given, lanes, table)
        lane = structure.lane.unpack(lanes)
        _progress.report(partial(float, lane.own.t[0] / m.horizon[0]))
        columns = zip(steps[steps[:, 1] >= 0].T, (float, int, bool, bool, float), strict=True)
        yield from map(Event, *(column.astype(kind).tolist() for column, kind in columns))


def _record(
    kernel: Kernel, structure: Structure, tasks: Array, lanes: Array, table: segments.Table | None
) -> tuple[Array, Array]:
    """The lane after some steps, and a row for each. A step without an event has channel −1."""
    task, lane = structure.task.unpack(tasks), structure.lane.unpack(lanes)

    def noted(task: Task, given: Given, lane: Lane) -> tuple[Lane, tuple[Array, ...]]:
        lane, change = step(task, given, lane)
        return lane, (
            lane.own.t,
            change.channel,
            change.joined.any(),
            change.entered,
            change.uniform,
        )

    def one(carry: tuple[Lane, Array], _: None) -> tuple[tuple[Lane, Array], Array]:
        lane, index = carry
        demand = Demand.at(task.m, table, index, lane.since, structure.mode.decaying)
        given = Given(task.m.horizon, demand)
        lane, row = over_lanes(kernel, noted, *looked_up(structure, task, given, lane), lane)
        lane = past_change(demand, lane)
        return (lane, next_row(table, index, lane.since)), pack(jnp, row)[:, 0]

    index = table and segments.find_row(table, lane.since)
    (lane, _), steps = jax.lax.scan(one, (lane, index), length=_STEPS_A_CALL)
    return pack(jnp, lane), steps

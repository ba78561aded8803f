"""A run's next event, and what it changes: the modified next reaction method (Anderson, 2007).

Each kind of event is a Poisson process of rate 1 with random numbers of its own, which runs at
the speed of its rate. So two designs see the same arrivals, and much the same of everything else.

Whatever adds up over a run is an integer or a float64. Rates are worked out afresh for each event,
and float32 doubles the lanes that one instruction serves.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._simulators.stochastic import streams
from fairsurge._simulators.stochastic.demand import Demand
from fairsurge._simulators.stochastic.levels import Levels
from fairsurge._simulators.stochastic.state import Channels, Run, Task

NO_EVENT, _EXPONENT = np.int32(-1), np.int32(0x7F800000)


class Upcoming(NamedTuple):
    """The next event, or else the next change of demand."""

    time: Array
    happens: Array  # it is an event
    channel: Array
    rates: Array  # of the channels but the arrivals


class Change(NamedTuple):
    """What one event did. Each array of flags has the rows of `Run.waiting`."""

    channel: Array
    joined: Array
    left: Array
    admitted: Array  # those of `left` who entered the service queue
    entered: Array  # anyone did
    uniform: Array  # for choosing the user whom it concerns


def upcoming(task: Task, levels: Levels, demand: Demand, run: Run) -> Upcoming:
    n, waiting = len(levels.dropout), run.waiting.astype(np.float32)
    alpha = jnp.where((run.q < task.cap) & (levels.alpha > 0), levels.alpha, 0.0)
    leaving = levels.dropout * waiting[:n], alpha * waiting[: n + 1], levels.service[None]
    rates = jnp.concatenate(leaving)
    wait, channel = _least(run.clocks / rates, first=n + 1)
    arrival, kind = _least(demand.times(run.arrival_clocks))
    other = run.t + wait.astype(float) * task.m.horizon
    is_arrival = arrival.view(np.int64) < other.view(np.int64)
    time = jnp.where(is_arrival, arrival, other)
    happens = time < demand.until
    time = jnp.where(happens, time, demand.next_change)
    return Upcoming(time, happens, jnp.where(is_arrival, kind, channel), rates)


def fire(task: Task, run: Run, event: Upcoming, go: Array) -> tuple[Run, Change]:
    """Move on to that event. Without `go` not a bit changes, so a pause leaves no trace."""
    t, kinds = jnp.where(go, event.time, run.t), len(run.arrival_clocks)
    channel = jnp.where(event.happens & go, event.channel, NO_EVENT)
    fired = channel == np.arange(len(run.counts), dtype=np.int32)
    count = jnp.where(fired, run.counts, 0).sum(dtype=np.int32)
    drawn = streams.draw(task.key, channel, count + 1)
    later = run.arrival_clocks + drawn.exponential.astype(float)
    arrival_clocks = jnp.where(fired[:kinds], later, run.arrival_clocks)
    dt = ((t - run.t) * (1 / task.m.horizon)).astype(np.float32)
    clocks = jnp.where(
        fired[kinds:], drawn.exponential, _run_down(run.clocks, event.rates, dt, drawn)
    )

    kind, nobody = Channels.split(fired), np.zeros(1, bool)
    joined, admitted, exited = kind.arrival, kind.admission, jnp.concatenate([kind.exit, nobody])
    anyone, served, entered = admitted.any(), kind.service[0], run.entered
    if entered is not None:
        # On the cap a direct arrival is held, and takes the next free place before all others.
        comes, held, is_full = joined[-1], run.waiting[-1], run.q >= task.cap
        is_held, released = comes & is_full & (held < task.most_held), served & (held > 0)
        joined = jnp.concatenate([joined[:-1], nobody, is_held[None]])
        admitted = jnp.concatenate([admitted, released[None]])
        exited = jnp.concatenate([exited, nobody])
        enters = (comes & ~is_full) | released
        anyone, entered = anyone | enters, counted(entered, enters)

    left = admitted | exited
    waiting, q = counted(run.waiting, joined, left), counted(run.q, anyone, served)
    moved = Run(t, waiting, q, arrival_clocks, clocks, counted(run.counts, fired), entered)
    return moved, Change(channel, joined, left, admitted, anyone, drawn.uniform)


def counted(count: Array, up: Array, down: Array | None = None) -> Array:
    """Plus one and minus one where the flags say, as masked instructions."""
    count = jnp.where(up, count + 1, count)
    return count if down is None else jnp.where(down, count - 1, count)


def _run_down(clocks: Array, rates: Array, dt: Array, drawn: streams.Draw) -> Array:
    """clocks − rates·dt, rounded up or down at random so that the mean is exact.

    Plain rounding would stop the clock of a channel that has under 1e-7 of all events.
    """
    leading_digit = (clocks.view(np.int32) & _EXPONENT).view(np.float32)
    dither = jnp.where(dt > 0, (drawn.uniform - 0.5) * 2.0**-23, 0.0)
    return clocks - (rates * dt + leading_digit * dither)


def _least(values: Array, first: int = 0) -> tuple[Array, Array]:
    """The least in size, and its number. As integers, floats keep their order and NaN is last."""
    whole = np.dtype(f"int{8 * values.dtype.itemsize}")
    ranks = values.view(whole) & np.iinfo(whole).max
    least, numbers = ranks.min(), np.arange(first, first + len(values), dtype=np.int32)
    return least.view(values.dtype), jnp.where(ranks == least, numbers, numbers[-1]).min()

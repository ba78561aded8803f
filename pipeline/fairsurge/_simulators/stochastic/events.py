"""A run's next event, and what it changes: the modified next reaction method (Anderson, 2007).

Each kind of event is a Poisson process of rate 1 with random numbers of its own, which runs at
the speed of its rate. So two designs see the same arrivals, and much the same of everything else.
"""

from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._model.curve import Curve
from fairsurge._model.parameters import Parameters
from fairsurge._model.polynomials import polynomial
from fairsurge._simulators.stochastic import streams
from fairsurge._simulators.stochastic.demand import Demand, Rate
from fairsurge._simulators.stochastic.state import Channels, Run, Task


class Levels(NamedTuple):
    """The curves at a run's queue."""

    price: Array
    dropout: Array
    alpha: Array
    service: Array

    @classmethod
    def at(cls, m: Parameters, q: Array, look_up: bool = False) -> "Levels":
        """Looking a piece up is quicker for long curves, but cannot be part of a SIMD loop."""
        value = Curve.__call__ if look_up else _by_comparing
        price = value(m.price, q)
        return cls(price, value(m.dropout, price), value(m.alpha, q), value(m.service, q))


class Upcoming(NamedTuple):
    """The next event, or else the next change of demand. It is +inf past the horizon."""

    time: Array
    dt: Array
    fired: Array  # (channel,): true for at most one
    rates: list[Rate]  # of the channels, in their order


class Change(NamedTuple):
    """What one event did. Each array of flags has the rows of `Run.waiting`."""

    dt: Array
    joined: Array
    left: Array
    admitted: Array  # those of `left` who entered the service queue
    entered: Array  # anyone did
    uniform: Array  # for choosing the user whom it concerns


def upcoming(m: Parameters, levels: Levels, demand: Demand, run: Run) -> Upcoming:
    n = len(levels.dropout)
    alpha = jnp.where((run.q < m.cap) & (levels.alpha > 0), levels.alpha, 0.0)
    leaving = levels.dropout * run.waiting[:n], alpha * run.waiting[: n + 1], levels.service[None]
    rates = [demand.K_R, demand.K_U, Rate(jnp.concatenate(leaving))]
    clocks = run.clocks[:n], run.clocks[n : n + 1], run.clocks[n + 1 :]
    dt, is_first = _earliest(jnp.concatenate(list(map(Rate.time_for, rates, clocks))))
    happens = run.t + dt < demand.until
    time = jnp.where(happens, run.t + dt, jnp.where(run.t < m.horizon, demand.until, np.inf))
    return Upcoming(time, jnp.where(happens, dt, demand.until - run.t), is_first & happens, rates)


def fire(task: Task, run: Run, event: Upcoming, go: Array) -> tuple[Run, Change]:
    """Move on to that event. Without `go` not a bit changes, so a pause leaves no trace."""
    fired, dt = event.fired & go, jnp.where(go, event.dt, 0.0)
    counters = jnp.where(fired, run.counters + np.uint64(len(fired)), run.counters)
    drawn = streams.draw(task.stream, jnp.where(fired, counters, np.uint64(0)).sum())
    used = jnp.concatenate([rate.integral(dt) for rate in event.rates])
    clocks = jnp.where(fired, drawn.exponential, run.clocks - used)

    kind, nobody = Channels.split(fired), np.zeros(1, bool)
    joined, admitted, exited = kind.arrival, kind.admission, jnp.concatenate([kind.exit, nobody])
    anyone, served, entered = admitted.any(), kind.service[0], run.entered
    if entered is not None:
        # On the cap a direct arrival is held, and takes the next free place before all others.
        comes, held, is_full = joined[-1], run.waiting[-1], run.q >= task.m.cap
        is_held, released = comes & is_full & (held < task.most_held), served & (held > 0)
        joined = jnp.concatenate([joined[:-1], nobody, is_held[None]])
        admitted = jnp.concatenate([admitted, released[None]])
        exited = jnp.concatenate([exited, nobody])
        enters = (comes & ~is_full) | released
        anyone, entered = anyone | enters, counted(entered, enters)

    left = admitted | exited
    waiting, q = counted(run.waiting, joined, left), counted(run.q, anyone, served)
    moved = Run(jnp.where(go, event.time, run.t), waiting, q, clocks, counters, entered)
    return moved, Change(dt, joined, left, admitted, anyone, drawn.uniform)


def counted(count: Array, up: Array, down: Array | None = None) -> Array:
    """Plus one and minus one where the flags say, as masked instructions."""
    count = jnp.where(up, count + 1, count)
    return count if down is None else jnp.where(down, count - 1, count)


def _earliest(waits: Array) -> tuple[Array, Array]:
    """The least wait, and which it is.

    As integers without a sign, floats keep their order, and NaN comes last. The channel's number
    replaces the last bits, so that there is never a tie.
    """
    tags = np.arange(len(waits))
    kept = np.int64(2**63 - 2 ** len(waits).bit_length())
    tagged = (waits.view(np.int64) & kept) | tags
    least = tagged.min()
    return least.view(np.float64), tagged == least


def _by_comparing(curve: Curve, x: Array) -> Array:
    def later(piece: tuple[Array, Array], j: int) -> tuple[Array, Array]:
        passed = x >= curve.breaks[j - 1]
        start = jnp.where(passed, curve.breaks[j - 1], piece[0])
        return start, jnp.where(passed, curve.terms[:, j], piece[1])

    start, terms = reduce(later, range(1, curve.pieces), (0.0, curve.terms[:, 0]))
    return polynomial(terms, x - start if curve.pieces > 1 else x)

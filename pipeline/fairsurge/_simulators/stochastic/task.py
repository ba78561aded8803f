"""From a batch of models to the chain's own units, and to the state at time 0."""

from collections.abc import Iterator

import numpy as np

from fairsurge._model import arrivals
from fairsurge._model.arrays import Array
from fairsurge._model.baseline import typical_state
from fairsurge._model.curve import Curve
from fairsurge._model.equations import State
from fairsurge._model.parameters import Parameters
from fairsurge._simulators.stochastic import streams
from fairsurge._simulators.stochastic.effort import whole_users
from fairsurge._simulators.stochastic.state import Lane, Mode, Run, Seen, Task, Waits, channel_count


def by_mode(m: Parameters) -> Iterator[tuple[Mode, Array]]:
    """Each mode of the batch, and its models. A model's mode does not depend on the others'."""
    decaying = np.zeros(m.size, bool) if m.pulse_decay is None else m.pulse_decay > 0
    flags = np.stack([m.direct, decaying, ~arrivals.settles_by(m, m.burst_end)])
    for each in np.unique(flags, axis=1).T:
        yield Mode(*each.tolist()), np.flatnonzero((each == flags.T).all(axis=1))


def prepare(m: Parameters, mode: Mode, rest: State, scale: float, seed: int, runs: Array) -> Task:
    """For one model and one run number in each lane. `rest` is the calm fixed point."""
    base = typical_state(m) if mode.moving else rest
    users = in_users(m, scale)
    # Enough that a share of none is lost as the scale grows, and few enough to vanish beside q.
    most_held = np.ceil(np.sqrt(users.cap))
    stream = streams.Stream(np.tile(streams.key_of(seed)[:, None], m.size), runs.astype(np.uint64))
    return Task(users, State._make(scale * x for x in base), most_held, stream)


def in_users(m: Parameters, scale: float) -> Parameters:
    """The same model at that scale. The paper's curves are padded, to share compiled code."""
    return whole_users(m, scale)._replace(
        price=_stretched(m.price.padded(3), scale),
        alpha=_stretched(m.alpha.padded(1, 3 if m.alpha.pieces == 1 else 1), scale),
        service=_stretched(m.service, scale, scale),
        q_max=scale * m.q_max,
        K_R=scale * m.K_R,
        K_U=scale * m.K_U,
        K_R_scale=None if m.K_R_scale is None else scale * m.K_R_scale,
    )


def start(task: Task, mode: Mode, with_waits: bool) -> Lane:
    m = task.m
    none, channels = np.zeros(m.size), channel_count(len(m.K_R))
    counters = np.tile(np.arange(channels, dtype=np.uint64)[:, None], m.size)
    waiting = np.vstack([m.R0, m.U0, *[none] * mode.direct])
    clocks = streams.draw(task.stream, counters).exponential
    run = Run(none, waiting, m.q0, clocks, counters, none if mode.direct else None)
    waits = Waits(0 * waiting, none, none, none) if with_waits else None
    seen = Seen(none, m.q0, waiting.sum(axis=0), none + np.inf, waits)
    return Lane(run, run if mode.moving else None, seen, none)


def _stretched(curve: Curve, width: float, height: float = 1.0) -> Curve:
    powers = np.arange(len(curve.terms)).reshape(-1, 1, 1)
    return Curve(curve.breaks * width, curve.terms * (height / width**powers))

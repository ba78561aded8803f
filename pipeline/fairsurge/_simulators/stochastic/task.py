"""From a batch of models to the chain's own units, and to the state at time 0."""

from collections.abc import Iterator

import numpy as np

from fairsurge._model import arrivals
from fairsurge._model.arrays import Array, total
from fairsurge._model.baseline import Baseline, typical_state
from fairsurge._model.curve import Curve
from fairsurge._model.equations import State
from fairsurge._model.parameters import Parameters
from fairsurge._simulators.stochastic import streams
from fairsurge._simulators.stochastic.effort import whole_users
from fairsurge._simulators.stochastic.state import Lane, Mode, Run, Seen, Task, Waits, channel_count

# Float32 is trusted with cubics, on pieces that are at least this share of their end in width.
_HIGHEST_DEGREE, _NARROWEST = 3, 1e-3


def by_mode(m: Parameters) -> Iterator[tuple[Mode, Array]]:
    """Each mode of the batch, and its models. A model's mode does not depend on the others'."""
    decaying = np.zeros(m.size, bool) if m.pulse_decay is None else m.pulse_decay > 0
    delicate = np.logical_or.reduce([_is_delicate(curve) for curve in m.curves.values()])
    flags = np.stack([m.direct, decaying, ~arrivals.settles_by(m, m.burst_end), delicate])
    for each in np.unique(flags, axis=1).T:
        yield Mode(*each.tolist()), np.flatnonzero((each == flags.T).all(axis=1))


def prepare(m: Parameters, mode: Mode, rest: State, scale: float, seed: int, runs: Array) -> Task:
    """For one model and one run number in each lane. `rest` is the calm fixed point.

    Queues are shares of the cap and times of the horizon, so float32 holds them in any units.
    The paper's curves are padded, to share compiled code.
    """
    alpha = m.alpha.padded(1, _HIGHEST_DEGREE if m.alpha.pieces == 1 else 1)
    users = whole_users(m, scale)._replace(
        price=_stretched(m.price.padded(3), m.cap, 1.0),
        dropout=_stretched(m.dropout, 1.0, m.horizon),
        alpha=_stretched(alpha, m.cap, m.horizon),
        service=_stretched(m.service, m.cap, scale * m.horizon),
        K_R=scale * m.K_R,
        K_U=scale * m.K_U,
        K_R_scale=None if m.K_R_scale is None else scale * m.K_R_scale,
    )
    base = State._make(scale * x for x in (typical_state(m) if mode.moving else rest))
    with np.errstate(all="ignore"):
        most = limits(Baseline.fixed(base), m.tolerance_band)
    # Without a fixed point the limit is NaN, and no queue is short enough.
    waiting, serving = (_whole(np.nan_to_num(x, nan=-1)) for x in most)
    return Task(
        m=users,
        share=1 / (scale * m.cap),
        cap=_whole(users.cap),
        # Enough that a share of none is lost as the scale grows, and few enough to vanish beside q.
        most_held=_whole(np.ceil(np.sqrt(users.cap))),
        typical=base if mode.moving else None,
        cleared=None if mode.moving else (waiting, serving),
        key=streams.keys(seed, runs),
    )


def start(task: Task, mode: Mode, with_waits: bool) -> Lane:
    m, kinds = task.m, len(task.m.K_R) + 1
    none, channels = np.zeros(m.size), np.arange(channel_count(len(m.K_R)))[:, None]
    counts = _whole(channels * none)
    waiting, q = _whole(np.vstack([m.R0, m.U0, *[none] * mode.direct])), _whole(m.q0)
    first = streams.draw(task.key, channels, counts).exponential
    clocks = first[:kinds].astype(float), first[kinds:]
    run = Run(none, waiting, q, *clocks, counts, 0 * q if mode.direct else None)
    waits = Waits(0 * waiting, none, none, 0 * q) if with_waits else None
    seen = Seen(none, q, _whole(waiting.sum(axis=0)), none + np.inf, waits)
    return Lane(run, run if mode.moving else None, seen, none, none)


def limits(baseline: Baseline, band: Array) -> tuple[Array, Array]:
    """The most who wait, and who are in service, with `Baseline.backlog` within the band."""
    # A whole number on the band's very edge is inside, however the fixed point was rounded.
    (R, U, q), band = baseline.state, (1 + 1e-9) * band
    return total(R) + U + band / baseline.per_waiting, (q * baseline.per_q + band) / baseline.per_q


def _whole(x: Array) -> Array:
    return np.clip(x, -1, 2**31 - 1).astype(np.int32)


def _stretched(curve: Curve, width: Array, height: Array) -> Curve:
    """x ↦ height·curve(width·x)."""
    terms = [term * (height * width**power) for power, term in enumerate(curve.terms)]
    return Curve(curve.breaks / width, np.stack(terms))


def _is_delicate(curve: Curve) -> Array:
    starts = curve.starts
    ends = starts[1:]
    is_narrow = (starts[:-1] < ends) & (starts[:-1] > (1 - _NARROWEST) * ends)
    return is_narrow.any(axis=tuple(range(is_narrow.ndim - 1))) | (curve.degree > _HIGHEST_DEGREE)

"""The length at which a rectangular burst first keeps a model from returning to calm."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from fairsurge._analysis.constant_load import starting_at, under_load
from fairsurge._analysis.fates import UNDECIDED, Attractors, settling_time
from fairsurge._equilibria.guarantees import demand_varies
from fairsurge._json import OPTIONAL
from fairsurge._model.arrays import Array

_PRECISION, _ROUGHEST = 1e-7, 1e-5  # of the length: the one sought, and the worst that is reported


@dataclass(frozen=True)
class CriticalBurst:
    K_U: float
    length: float  # inf if no length is critical at the assumed rates; NaN if it is undecided
    guaranteed: bool = False
    tested_up_to: float | None = None  # if it is undecided: bursts up to this one were survived
    cycle: int | None = field(
        default=None, metadata=OPTIONAL
    )  # the calm cycle on which a burst just too long ends, if any


def critical_burst(calm: Attractors, K_U: float, conditions_hold: bool) -> CriticalBurst:
    """The model starts from its own initial state, and the burst at its own `burst_start`.

    If the guarantee's conditions hold at its K_R, no length is critical at that rate.
    """
    m, points = calm.m, calm.points
    if conditions_hold:
        return CriticalBurst(K_U, np.inf, guaranteed=not demand_varies(m)[0])

    def fate_after(lengths: Array) -> Array:
        copies = m.take(np.zeros(len(lengths), int))
        burst = under_load(copies, K_U, copies.burst_start, copies.burst_start + lengths)
        state, ok = calm.solver(len(lengths)).final_state(burst)
        fate = np.full(len(lengths), UNDECIDED)
        if ok.any():
            fate[ok] = calm.fates(starting_at(copies, state).take(ok))
        return fate

    def lost_at(length: float, fate: int) -> CriticalBurst:
        cycle = int(fate) - len(points) if fate >= len(points) else None
        return CriticalBurst(K_U, float(length), cycle=cycle)

    if (home := calm.home) is None:
        return lost_at(0.0, calm.fates(m)[0] if calm.cycles else UNDECIDED)

    # If the state swings during the burst, whether it survives depends on the phase at the end.
    per_octave = 16 if calm.may_oscillate else 4
    octaves = np.arange(-10 * per_octave, 10 * per_octave + 1) / per_octave
    ladder = settling_time(m, [points[home]]) * np.r_[1e-9, 2**octaves]
    # Short bursts first: long ones leave a backlog that is slow to integrate.
    survived = 0.0
    for lengths in np.split(ladder, 1 + per_octave * np.array([15, 17, 19])):
        survived, lost, fate = _first_lost(survived, lengths, fate_after(lengths), home)
        if fate == UNDECIDED:
            break
        if fate != home:
            if survived:
                survived, lost, fate = _narrowed(fate_after, home, survived, lost, fate)
            if not survived or lost - survived <= _ROUGHEST * lost:
                return lost_at(survived, fate)
            break
    return CriticalBurst(K_U, np.nan, tested_up_to=float(survived))


def _first_lost(low: float, lengths: Array, fates: Array, home: int) -> tuple[float, float, int]:
    """The last length before any that is not survived, that next length, and its fate."""
    k = int(np.append(fates == home, False).argmin())
    return np.r_[low, lengths][k], np.r_[lengths, np.inf][k], np.r_[fates, home][k]


def _narrowed(
    fate_after: Callable[[Array], Array], home: int, low: float, high: float, fate: int
) -> tuple[float, float, int]:
    """A bracket from a length that is survived to one that is decidedly not."""
    while high - low > _PRECISION * high:
        lengths = np.linspace(low, high, 41)[1:]
        fates = np.append(fate_after(lengths[:-1]), fate)
        lost = ((fates != home) & (fates != UNDECIDED)).argmax()
        width, high, fate = high - low, lengths[lost], fates[lost]
        low = _first_lost(low, lengths, fates, home)[0]
        if high - low > width / 2:  # undecided lengths fill the bracket
            break
    return low, high, fate

"""How many events a run has and how long they take, known without running it or loading JAX."""

from math import prod

import numpy as np

from fairsurge._model import arrivals, equations
from fairsurge._model.arrays import PerModel, total
from fairsurge._model.parameters import Parameters

# On one core of a recent server, for one class and the paper's curves.
_EVENTS_A_SECOND = 1e8
# Times as long: with a burst-free run beside each, and with more inputs than the SIMD loop takes.
_WITH_TWO_RUNS, _WITH_LOOKING_UP = 3, 5
_MOST_TERMS, _TERMS_A_CLASS = 72, 9
FEWEST_LANES = 32
MOST_USERS = 2_000_000_000  # in one run: counts are int32, with room for chance
_FINEST_TIME = 2.0**-41  # of the horizon, between arrivals


def whole_users(m: Parameters, scale: float) -> Parameters:
    """With the starts and the cap as whole numbers of users, and all else as it was."""
    cap = np.floor(scale * m.cap * (1 + 1e-14))  # 100 times 0.29 is not to round down to 28
    q0 = np.minimum(np.rint(scale * m.q0), cap)
    return m._replace(cap=cap, R0=np.rint(scale * m.R0), U0=np.rint(scale * m.U0), q0=q0)


@np.errstate(over="ignore")
def users(m: Parameters, scale: float) -> PerModel:
    """How many one run is expected to have, those at the start included."""
    R, U = arrivals.arrived(m, 0 * m.horizon, m.horizon)
    return scale * (total(R + m.R0) + U + m.U0 + m.q0)


@np.errstate(over="ignore")
def events(m: Parameters, scale: float) -> PerModel:
    """About how many one run has: each user arrives and leaves, and those admitted are served.

    It errs on the high side, since the service rate is taken at its highest.
    """
    count = users(m, scale)
    return 2 * count + np.minimum(count, scale * equations.full_service(m)[1] * m.horizon)


@np.errstate(over="ignore")
def seconds(m: Parameters, scale: float, runs: int) -> float:
    """Roughly the time on one core for that many runs of every model."""
    classes, idle = len(m.K_R), max(1.0, FEWEST_LANES / max(runs * m.size, 1))
    terms = sum(prod(curve.terms.shape[:-1]) for curve in m.curves.values())
    slowness = (1 + classes) / 2 * np.where(arrivals.settles_by(m, m.burst_end), 1, _WITH_TWO_RUNS)
    if terms + _TERMS_A_CLASS * classes > _MOST_TERMS:
        slowness *= _WITH_LOOKING_UP
    return float((slowness * events(m, scale)).sum()) * runs * idle / _EVENTS_A_SECOND


def changes(m: Parameters) -> int:
    """The most times that the demand of any model jumps or bends."""
    rows = 0 if m.trace is None else np.searchsorted(m.trace.times, m.horizon.max(initial=0))
    pulses = 1 if m.pulse_period is None else (m.burst_end - m.burst_start) / m.pulse_period
    return int(rows + 2 * np.max(pulses, initial=1))


@np.errstate(over="ignore")
def is_resolved(m: Parameters, scale: float) -> PerModel:
    """Whether every count fits, and float64 holds the time between arrivals to three digits."""
    busiest = scale * (total(m.K_R) + m.K_U) * m.horizon
    return (users(m, scale) <= MOST_USERS) & (busiest * _FINEST_TIME < 1)

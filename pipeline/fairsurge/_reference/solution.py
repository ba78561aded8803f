"""The integrated outcomes of one model, read off its SciPy solution."""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from fairsurge._core.parameters import Array, Parameters
from fairsurge._reference.exact import fixed_points
from fairsurge._reference.motion import Step, root, steps


def solve(m: Parameters, rtol: float = 1e-12) -> dict[str, Any]:
    """Every integrated outcome of the single model `m`, and two states as (R_1 … R_n, U, q).

    This shares no code with the JAX integrator or with `_core.model`, on purpose.
    """
    calm = [point.q for point in fixed_points(m, 0.0) if point.stable and point.q < m.cap[0]]
    m = m.take(0).map(lambda field: field if field.ndim else field.item())
    n = len(m.K_R)
    states = [np.concatenate([m.R0, [m.U0, m.q0], np.zeros(3 * (n + 1) + 1)])]
    peak = m.q0
    for start, end in pairwise(np.minimum([0, m.burst_start, m.burst_end, m.horizon], m.horizon)):
        phase = list(steps(m, start, end, states[-1].copy(), rtol))
        states.append(phase[-1].state(end) if phase else states[-1])
        peak = max([peak, *(step.peak for step in phase)])
    _, before, after, final = states

    admitted, arrived, _ = (after - before)[n + 2 : -1].reshape(3, n + 1)
    exited = final[n + 2 : -1].reshape(3, n + 1)[2, :n]
    ratio, share = _responsive_share(admitted, if_none=0.0), _responsive_share(arrived, if_none=1.0)
    served = [a / k for a, k in zip(admitted[:n], arrived[:n], strict=True) if k > 0]
    return {
        "responsive_admission_ratio": ratio,
        "demand_share": share,
        "fairness_gap": abs(ratio - share),
        "worst_class_share": float(min(served, default=1)),
        "responsive_admitted": float(admitted[:n].sum()),
        "unresponsive_admitted": float(admitted[n]),
        "accumulated_exit": float(exited.sum()),
        "bounce_back_time": _bounce_back_time(m, calm[0], phase, final) if calm else np.inf,
        "peak_queue": float(min(peak, m.cap)),
        "revenue": float(final[-1]),
        "class_admitted": admitted[:n],
        "class_exit": exited,
        "state_at_burst_end": after[: n + 2],
        "final_state": final[: n + 2],
    }


def _responsive_share(users: Array, if_none: float) -> float:
    return float(users[:-1].sum() / users.sum()) if users.sum() > 0 else if_none


def _bounce_back_time(m: Parameters, q_s: float, recovery: list[Step], final: Array) -> float:
    n = len(m.K_R)
    p = m.beta * min(q_s, max(2 * m.q_m - q_s, 2 * m.q_m - m.q_n)) if q_s > m.q_m else m.beta * q_s
    R_s = m.K_R / (m.r1 * p + m.r2 + np.polyval(m.alpha[::-1], q_s))
    tiny = np.finfo(float).tiny ** 0.5  # without arrivals, only the empty system is at rest

    def excess(y: Array) -> Array:
        """d over the band, less 1. Takes one state, or one in each column."""
        waiting = abs(y[:n].T - R_s).sum(axis=-1) + y[n]
        d = np.maximum(abs(y[n + 1] - q_s) / (q_s + tiny), waiting / (R_s.sum() + tiny))
        return d / m.tolerance_band - 1

    def last_outside(step: Step) -> float | None:
        times = np.linspace(step.start, step.end, 33)
        values = excess(step.state(times))
        if values[-1] > 0:
            return step.end
        for k in reversed(range(len(times))):
            around = slice(max(k - 1, 0), k + 2)
            t, (first, *_, last) = times[k], times[around]
            if values[k] <= 0 and values[k] == values[around].max() > -0.1:
                # A short excursion out of the band may hide between two samples.
                t = minimize_scalar(
                    lambda t: -excess(step.state(t)),
                    bounds=(first, last),
                    options={"xatol": 1e-6 * (last - first)},
                ).x
            if values[k] > -0.1 and excess(step.state(t)) > 0:
                return root(lambda t: excess(step.state(t)), t, last)
        return None

    if excess(final) > 0:
        return np.inf
    crossings = (last_outside(step) for step in reversed(recovery))
    return next((float(t - m.burst_end) for t in crossings if t is not None), 0.0)

"""The integrated outcomes of one model, read off its SciPy solution."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._model.parameters import Parameters
from fairsurge._simulators.reference.exact import fixed_points
from fairsurge._simulators.reference.field import Field
from fairsurge._simulators.reference.phases import Run
from fairsurge._simulators.reference.recovery import Baselines


def solve(
    m: Parameters, rtol: float = 1e-11, on_progress: Callable[[float], None] | None = None
) -> dict[str, Any]:
    """Every integrated outcome of the single model `m`, and two states as (R_1 … R_n, U, q).

    `on_progress` is called with the share of the horizon that is done. If SciPy fails, this raises
    FairsurgeError. It shares no code with the JAX integrator or with `_core.model`, on purpose.
    """
    calm = (point.q for point in fixed_points(m, 0.0) if point.stable and point.q < m.cap[0])
    field = Field(m.take(0).map(lambda field: field if field.ndim else field.item()))
    run = Run(field, Baselines(field, next(calm, None)), rtol, on_progress)
    return _whole_run_outcomes(run) | _burst_outcomes(run) | _episode_outcomes(m, run)


def _whole_run_outcomes(run: Run) -> dict[str, Any]:
    totals, arrived = run.between(0.0, run.m.horizon)
    cohort = run.between(*run.demand.window)[1]
    return {
        "accumulated_exit": float(totals.exited.sum()),
        "class_exit": totals.exited,
        "revenue": totals.revenue,
        "responsive_arrived": float(arrived[:-1].sum()),
        "unresponsive_arrived": float(arrived[-1]),
        "served_share": _share(totals.cohort_served, cohort[:-1].sum(), if_none=1.0),
        "responsive_wait": _share(totals.responsive_waited, cohort[:-1].sum(), if_none=0.0),
        "unresponsive_wait": _share(totals.unresponsive_waited, cohort[-1], if_none=0.0),
        "peak_queue": float(min(run.peak_queue, run.m.cap)),
        "peak_waiting": run.peak_waiting,
        "final_state": run.motion.state(run.motion.y),
    }


def _burst_outcomes(run: Run) -> dict[str, Any]:
    start, end = run.demand.window
    (admitted, *_), arrived = run.between(start, end)
    ratio, share = _ratio_and_demand_share(admitted, arrived)
    served = [a / k for a, k in zip(admitted[:-1], arrived[:-1], strict=True) if k > 0]
    return {
        "responsive_admission_ratio": ratio,
        "demand_share": share,
        "fairness_gap": abs(ratio - share),
        "worst_class_share": float(min(served, default=1)),
        "responsive_admitted": float(admitted[:-1].sum()),
        "unresponsive_admitted": float(admitted[-1]),
        "class_admitted": admitted[:-1],
        "bounce_back_time": run.recovered_at[end] - end,
        "clearing_time": run.after_burst.cleared - end,
        "state_at_burst_end": run.state_at_burst_end,
    }


def _episode_outcomes(m: Parameters, run: Run) -> dict[str, Any]:
    starts, ends = np.array(run.episodes).T
    flows = [run.between(*episode) for episode in run.episodes]
    ratios, shares = np.array([_ratio_and_demand_share(t.admitted, a) for t, a in flows]).T
    contested = np.array([arrived[:-1].sum() > 0 for _, arrived in flows])
    if m.trace is not None and m.trace.K_R is not None:
        value, slope = m.trace.K_R
        live = np.flatnonzero((np.maximum(value, slope) > 0).any(axis=0))
        edges = [*m.trace.times, np.inf]
        if len(live):
            contested &= (edges[live[0]] <= starts) & (ends <= edges[live[-1] + 1])
    # One that has not recovered when the next starts does so with the first later one that has.
    own = [run.recovered_at[end] for _, end in run.episodes]
    bounce_back = np.minimum.accumulate(own[::-1])[::-1] - ends
    is_cut_short = len(ends) > 1 and ends[-1] >= m.horizon
    known = np.minimum(bounce_back, m.horizon - ends) if is_cut_short else bounce_back
    return {
        "episode_start": starts,
        "episode_end": ends,
        "episode_ratio": ratios,
        "episode_demand_share": shares,
        "episode_bounce_back_time": bounce_back,
        "worst_episode_ratio": float(min(ratios[contested], default=ratios.min())),
        "worst_episode_bounce_back_time": float(known.max()),
    }


def _ratio_and_demand_share(admitted: Array, arrived: Array) -> tuple[float, float]:
    return (
        _share(admitted[:-1].sum(), admitted.sum(), if_none=0.0),
        _share(arrived[:-1].sum(), arrived.sum(), if_none=1.0),
    )


def _share(part: float, whole: float, if_none: float) -> float:
    return float(part / whole) if whole > 0 else if_none

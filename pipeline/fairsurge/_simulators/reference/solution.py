"""The integrated outcomes of one model, read off its SciPy solution."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fairsurge._errors import FairsurgeError
from fairsurge._model.parameters import Parameters
from fairsurge._simulators.reference.equilibria import fixed_points
from fairsurge._simulators.reference.field import Field
from fairsurge._simulators.reference.phases import Run
from fairsurge._simulators.reference.recovery import Baselines
from fairsurge._simulators.reference.twins import TWINS, Sums, admission_ratio, demand_share

TOLERANCE = 1e-11


@np.errstate(over="ignore", invalid="ignore")  # an overflow ends as a failure
def solve(
    m: Parameters, rtol: float = TOLERANCE, on_progress: Callable[[float], None] | None = None
) -> dict[str, Any]:
    """Every integrated outcome of the single model `m`, and two states as (R_1 … R_n, U, q).

    `on_progress` is called with the share of the horizon that is done. If SciPy fails, this raises
    FairsurgeError.
    """
    calm = (point.q for point in fixed_points(m, 0.0) if point.stable and point.q < m.cap[0])
    field = Field(m)
    run = Run(field, Baselines(field, next(calm, None)), rtol, on_progress)
    solved = _twins(run) | _watched_outcomes(run) | _episode_outcomes(m, run)
    if any(np.isnan(value).any() for value in solved.values()):
        raise FairsurgeError("SciPy could not follow this model, since its totals overflow.")
    return solved


def _twins(run: Run) -> dict[str, Any]:
    whole, in_run = run.between(0.0, run.m.horizon)
    during, in_burst = run.between(*run.demand.window)
    integrals = {name: (during if TWINS[name].in_burst else whole)[name] for name in whole}
    sums = Sums(integrals, in_burst, in_run)
    return {name: x.formula(sums) if x.formula else integrals[name] for name, x in TWINS.items()}


def _watched_outcomes(run: Run) -> dict[str, Any]:
    end = run.demand.window[1]
    return {
        "peak_queue": float(min(run.peak_queue, run.m.cap)),
        "peak_waiting": run.peak_waiting,
        "bounce_back_time": run.recovered_at[end] - end,
        "clearing_time": run.after_burst.cleared - end,
        "state_at_burst_end": run.state_at_burst_end,
        "final_state": run.motion.state(run.motion.y),
    }


def _episode_outcomes(m: Parameters, run: Run) -> dict[str, Any]:
    starts, ends = np.array(run.episodes).T
    flows = [run.between(*episode) for episode in run.episodes]
    ratios, shares = np.array([(admission_ratio(own), demand_share(a)) for own, a in flows]).T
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

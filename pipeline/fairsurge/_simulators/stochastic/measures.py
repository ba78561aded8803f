"""Outcomes and trajectories from what the runs counted. Here the model's axis is the lane."""

import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._model.equations import Cohort
from fairsurge._model.outcomes import admission_ratio, demand_share, from_totals
from fairsurge._model.parameters import Parameters
from fairsurge._model.variables import Source, Totals
from fairsurge._simulators.fluid.episodes import Episodes, counted
from fairsurge._simulators.interface import Results
from fairsurge._simulators.stochastic.state import Census, Channels, Seen


def outcomes(m: Parameters, scale: float, seen: Seen, edges: Census) -> Results:
    """`edges` are the censuses at the burst's start, at its end and at the horizon."""
    so_far = _so_far(edges, scale)
    in_burst = {name: x[..., 1, :] - x[..., 0, :] for name, x in so_far.items()}
    in_run = {name: x[..., 2, :] for name, x in so_far.items()}
    integrals = _admitted(in_burst) | {"class_exit": in_run["exited_R"]}
    integrals["revenue"] = seen.revenue / scale
    totals = Totals(integrals, _arrived(in_burst), _arrived(in_run))
    results = from_totals(Source.FLOWS, totals) | {
        "peak_queue": seen.peak_queue / scale,
        "peak_waiting": seen.peak_waiting / scale,
        "clearing_time": seen.cleared - m.burst_end,
    }
    if seen.waits is None:
        return results
    sums = {name: x / scale for name, x in seen.waits._asdict().items()}
    return results | from_totals(Source.WAITS, totals._replace(integrals=sums))


def of_episodes(m: Parameters, scale: float, episodes: Episodes, edges: Census) -> Results:
    """`edges` are the censuses at all the episodes' starts, and then at all their ends."""
    count = len(episodes.start)
    within = {k: x[..., count:, :] - x[..., :count, :] for k, x in _so_far(edges, scale).items()}
    ratio = admission_ratio(_admitted(within))
    each = {
        "episode_ratio": ratio,
        "episode_demand_share": demand_share(_arrived(within)),
    }
    worst = ratio.min(axis=0, where=counted(m, episodes), initial=np.inf)
    found = {name: np.where(episodes.exists, x, np.nan).T for name, x in each.items()}
    return found | {"worst_episode_ratio": worst}


def trajectories(m: Parameters, scale: float, times: Array, censuses: Census) -> Results:
    so_far, classes, q = _so_far(censuses, scale), len(m.K_R), censuses.q / scale
    values = {name: so_far[name] for name in ("admitted_R", "exited_R", "admitted_U")} | {
        "R": censuses.waiting[:classes] / scale,
        "U": censuses.waiting[classes:].sum(axis=0) / scale,
        "q": q,
        "p": m.price(q),
    }
    if (unknown := times[:, None] > m.horizon).any():
        values = {name: np.where(unknown, np.nan, x) for name, x in values.items()}
    return {name: x.T for name, x in values.items()}


def _so_far(census: Census, scale: float) -> dict[str, Array]:
    events = Channels.split(census.counts)
    direct = 0.0 if census.entered is None else census.entered
    counts = {
        "arrived_R": events.arrival[:-1],
        "arrived_U": events.arrival[-1],
        "admitted_R": events.admission[:-1],
        "admitted_U": events.admission[-1] + direct,
        "exited_R": events.exit,
    }
    return {name: count / scale for name, count in counts.items()}


def _admitted(counts: dict[str, Array]) -> dict[str, Array]:
    return {"class_admitted": counts["admitted_R"], "unresponsive_admitted": counts["admitted_U"]}


def _arrived(counts: dict[str, Array]) -> Cohort:
    return Cohort(counts["arrived_R"], counts["arrived_U"])

"""Fairness and recovery for each burst of many, since an average hides the worst."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fairsurge import _progress
from fairsurge._model import arrivals
from fairsurge._model.arrays import Array
from fairsurge._model.equations import Cohort
from fairsurge._model.outcomes import admission_ratio, demand_share
from fairsurge._model.parameters import Parameters
from fairsurge._model.variables import Source
from fairsurge._simulators.fluid import passes
from fairsurge._simulators.fluid.integrate import advance
from fairsurge._simulators.fluid.solver_state import SolverState, Task
from fairsurge._simulators.fluid.task import has_arrived, no_totals, start, watching_rest_from
from fairsurge._simulators.interface import Results


class Episodes(NamedTuple):
    """Each (episode, model). Where a model has fewer, the rest are empty, and keep the order."""

    start: Array
    end: Array

    @property
    def exists(self) -> Array:
        return self.start < self.end


def most(m: Parameters) -> int:
    """No model of the batch has more episodes."""
    if m.trace is not None and m.trace.K_U is not None:
        return max(1, len(arrivals.bursts(m, m.trace.episode_gap)[0]))
    if m.pulse_period is None:
        return 1
    return int(np.ceil((m.burst_end - m.burst_start) / m.pulse_period).max(initial=1))


def find(m: Parameters) -> Episodes:
    if m.trace is not None and m.trace.K_U is not None:
        starts, ends = (t[:, None] for t in arrivals.bursts(m, m.trace.episode_gap))
    elif m.pulse_period is not None:
        starts = m.burst_start + m.pulse_period * np.arange(most(m))[:, None]
        paused = m.pulse_length < m.pulse_period * (1 - 1e-12)
        ends = np.where(paused, starts + m.pulse_length, starts)
    else:
        starts = ends = np.empty((0, 1))
    starts, ends = (np.clip(t, m.burst_start, m.burst_end) for t in (starts, ends))
    # A pulse that would start on the window's end may fall just short of it by rounding.
    over = starts >= m.burst_end * (1 - 1e-14)
    starts, ends = (np.where(over, m.horizon, t) for t in (starts, ends))

    # A single episode is the whole window.
    alone = (starts < ends).sum(axis=0) <= 1
    first = np.arange(max(1, len(starts)))[:, None] == 0
    whole = (np.where(first, t, m.horizon) for t in (m.burst_start, m.burst_end))
    if alone.all():
        return Episodes(*(t[:1] for t in whole))
    return Episodes(*(np.where(alone, *pair) for pair in zip(whole, (starts, ends), strict=True)))


def outcomes(task: Task, whole: Results, with_recovery: bool) -> Results:
    """The worst episode's outcomes, and each one's as (model, episode), NaN where it has none.

    `whole` has those of the whole burst window. The times hold only `with_recovery`.
    """
    m, episodes = task.m, find(task.m)
    exists = episodes.exists
    ratio, recovery = (
        np.tile(whole[name], (len(exists), 1))
        for name in ("responsive_admission_ratio", "bounce_back_time")
    )
    if len(several := np.flatnonzero(exists.sum(axis=0) > 1)):
        some = Episodes(*(t[:, several] for t in episodes))
        ratio[:, several], recovery[:, several] = _measure(task.take(several), some, with_recovery)

    # A last burst that the horizon cuts short would make every design's worst time infinite.
    cut_short = (exists & (episodes.end >= m.horizon)).any(axis=0) & (exists.sum(axis=0) > 1)
    so_far = np.where(cut_short, np.minimum(recovery, m.horizon - episodes.end), recovery)
    each = {
        "episode_start": episodes.start,
        "episode_end": episodes.end,
        "episode_ratio": ratio,
        "episode_demand_share": demand_share(_arrived(m, episodes)).reshape(exists.shape),
        "episode_bounce_back_time": recovery,
    }
    return {name: np.where(exists, values, np.nan).T for name, values in each.items()} | {
        "worst_episode_ratio": ratio.min(axis=0, where=counted(m, episodes), initial=np.inf),
        "worst_episode_bounce_back_time": so_far.max(axis=0, where=exists, initial=0.0),
    }


def counted(m: Parameters, episodes: Episodes) -> Array:
    """The episodes among which the worst ratio is sought."""
    # Where no responsive user arrives there is nobody to be unfair to. Nor does an episode
    # count that reaches beyond their log: its ratio shows where that ends.
    exists = episodes.exists
    contested = exists & _arrived(m, episodes).R.any(axis=0).reshape(exists.shape)
    first, last = arrivals.responsive_span(m)
    contested &= (episodes.start >= first) & (episodes.end <= last)
    return np.where(contested.any(axis=0), contested, exists)


def _arrived(m: Parameters, episodes: Episodes) -> Cohort:
    flat = m.take(np.tile(np.arange(m.size), len(episodes.start)))
    return arrivals.arrived(flat, episodes.start.ravel(), episodes.end.ravel())


def _measure(task: Task, episodes: Episodes, with_recovery: bool) -> tuple[Array, Array]:
    """Each episode's admission ratio and bounce-back time."""
    m = task.m
    ratio, back = np.empty((2, *episodes.start.shape))
    _progress.begin("episodes")
    for k, (ended, back[k]) in enumerate(_follow(task, start(m), episodes)):
        assert ended.own.totals is not None
        ratio[k] = admission_ratio(ended.own.totals)
    failed = np.isnan(back).any(axis=0)

    moving = ~arrivals.settles_by(m, episodes.end) & episodes.exists & with_recovery
    if len(which := np.flatnonzero(moving.any(axis=0))):
        _progress.begin("recovery from episodes")
        some, spans = task.take(which), Episodes(*(t[:, which] for t in episodes))
        before = passes.with_burst_free(passes.before_bursts(some))
        against_free = np.stack([time for _, time in _follow(some, before, spans)])
        failed[which] |= np.isnan(against_free).any(axis=0)
        back[:, which] = np.where(moving[:, which], against_free, back[:, which])

    # An episode that the next one interrupts recovers when that one does.
    back[~episodes.exists] = np.inf
    back = np.minimum.accumulate(back[::-1])[::-1]
    return np.where(failed, np.nan, ratio), np.where(failed, np.nan, back - episodes.end)


def _follow(
    task: Task, now: SolverState, episodes: Episodes
) -> Iterator[tuple[SolverState, Array]]:
    """For each episode, the state at its end, and when it is back in the band before the next.

    The totals in that state are the episode's own.
    """
    unwatched = task._replace(recovery_from=np.full(task.m.size, np.inf))
    resumes = np.vstack([episodes.start[1:], task.m.horizon])
    watched = episodes.end
    if now.burst_free is None:
        watched = watching_rest_from(task, watched).recovery_from
    now = advance(unwatched._replace(stop=episodes.start[0]), now)
    for end, since, stop in zip(episodes.end, watched, resumes, strict=True):
        if now.own.totals is not None:
            now = now._replace(own=now.own._replace(totals=no_totals(task.m, Source.FLOWS)))
        ended = advance(unwatched._replace(stop=end), now)
        quiet = task._replace(recovery_from=since, stop=stop)
        now = advance(quiet, ended._replace(seen=ended.seen._replace(last_outside=end)))
        yield ended, np.where(has_arrived(quiet, now), passes.back_in_band(quiet, now), np.nan)

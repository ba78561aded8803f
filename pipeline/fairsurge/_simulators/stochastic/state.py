"""What a run consists of. Everything here counts whole users, and has the lane as its last axis."""

from typing import NamedTuple

import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._model.equations import State
from fairsurge._model.parameters import Parameters
from fairsurge._simulators.stochastic.streams import Stream


class Channels(NamedTuple):
    """One value for each kind of event. Where U has one too, it follows those of the classes."""

    arrival: Array  # (class + 1, ...)
    exit: Array  # (class, ...)
    admission: Array  # (class + 1, ...)
    service: Array  # (1, ...)

    @classmethod
    def split(cls, joined: Array) -> "Channels":
        n = len(joined) // 3 - 1
        return cls(joined[: n + 1], joined[n + 1 : 2 * n + 1], joined[2 * n + 1 : -1], joined[-1:])


def channel_count(classes: int) -> int:
    return 3 * classes + 3


class Mode(NamedTuple):
    """What is compiled in only for the models that need it."""

    direct: bool  # the burst enters the service queue
    decaying: bool  # K_U falls exponentially
    moving: bool  # the baseline is the burst-free run, and not a fixed point


class Task(NamedTuple):
    m: Parameters  # in users: curves, rates and starts are scaled, and the cap is whole
    base: State  # the calm fixed point, or the typical state if the baseline moves
    most_held: Array  # direct arrivals who may wait for a place, while the queue is on the cap
    stream: Stream


class Run(NamedTuple):
    t: Array  # of the last event, or change of demand
    waiting: Array  # (class + 1, lane), with a further row for those who are held
    q: Array
    clocks: Array  # (channel, lane): the integral of its rate that each has left until it fires
    # (channel, lane): k + channels·(events so far) for channel k, so that no two draws are alike.
    counters: Array
    entered: Array | None  # direct arrivals who were let in


class Waits(NamedTuple):
    """What becomes of those who arrive in the burst."""

    cohort: Array  # those of `Run.waiting` who did
    responsive_wait: Array  # these three are summed over the cohort
    unresponsive_wait: Array
    served_share: Array


class Seen(NamedTuple):
    revenue: Array
    peak_queue: Array
    peak_waiting: Array
    cleared: Array  # when the backlog first had; +inf until then
    waits: Waits | None


class Lane(NamedTuple):
    own: Run
    burst_free: Run | None  # the same users, without the unresponsive arrivals
    seen: Seen
    due: Array  # nothing happens before this time


class Census(NamedTuple):
    """What is noted of a run at each time that was asked for."""

    waiting: Array
    q: Array
    counters: Array
    entered: Array | None

    @classmethod
    def of(cls, run: Run) -> "Census":
        return cls(run.waiting, run.q, run.counters, run.entered)

    @property
    def events(self) -> Channels:
        """How many of each kind there have been."""
        return Channels.split(np.floor(self.counters / len(self.counters)))

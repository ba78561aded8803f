"""What a run consists of. Everything here counts whole users, and has the lane as its last axis."""

from types import ModuleType
from typing import NamedTuple

from fairsurge._model.arrays import Array
from fairsurge._model.equations import State
from fairsurge._model.parameters import Parameters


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
    delicate: bool  # a curve would lose too many digits in float32


class Task(NamedTuple):
    m: Parameters  # in users: rates and starts are scaled. Its curves are of the queue's `share`
    share: Array  # of the cap, for one user in service
    cap: Array
    most_held: Array  # direct arrivals who may wait for a place, while the queue is on the cap
    typical: State | None  # for a baseline that moves
    cleared: tuple[Array, Array] | None  # else the most who wait, and are in service, once cleared
    key: Array  # (2, lane): names the run's random numbers


class Run(NamedTuple):
    """A clock holds the integral of its channel's rate that is left until the next event."""

    t: Array  # of the last event, or change of demand
    waiting: Array  # (class + 1, lane), with a further row for those who are held
    q: Array
    arrival_clocks: Array  # counted from the last change of demand, so the same in every design
    clocks: Array  # of the other channels: counted from t
    counts: Array  # (channel, lane): the events so far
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
    since: Array  # the last change of demand
    due: Array  # nothing happens before this time

    @property
    def runs(self) -> list[Run]:
        return [self.own] if self.burst_free is None else [self.own, self.burst_free]


class Census(NamedTuple):
    """What is noted of a run at each time that was asked for."""

    waiting: Array
    counts: Array
    q: Array
    entered: Array | None

    @classmethod
    def of(cls, run: Run) -> "Census":
        return cls(run.waiting, run.counts, run.q, run.entered)

    def packed(self, library: ModuleType) -> Array:
        """As the rows of one matrix of int32."""
        return library.vstack([x for x in self if x is not None])

    def like(self, rows: Array) -> "Census":
        """From such rows, which may have more axes."""
        first, last = len(self.waiting), len(self.waiting) + len(self.counts)
        entered = None if self.entered is None else rows[last + 1]
        return Census(rows[:first], rows[first:last], rows[last], entered)

"""Who did what: a run's events, told as one visit for each user.

The chain counts users. Each user in a queue has the same rates, so the one whom an event concerns
is drawn at random from that queue.
"""

import math
from array import array
from collections.abc import Iterable

import numpy as np

from fairsurge._model.parameters import Parameters
from fairsurge._simulators.stochastic.history import Event
from fairsurge._simulators.stochastic.state import Channels, channel_count


class Visits:
    """Columns in the order of arrival. A time that has not come by the horizon is NaN."""

    def __init__(self) -> None:
        self.user_class = array("h")  # the unresponsive follow the last class
        self.arrived, self.left, self.finished = array("d"), array("d"), array("d")
        self.admitted = array("b")

    def add(self, user_class: int, time: float) -> int:
        self.user_class.append(user_class)
        self.arrived.append(time)
        self.left.append(math.nan)
        self.finished.append(math.nan)
        self.admitted.append(False)
        return len(self.arrived) - 1


class _Queue:
    """The burst's cohort comes first, so that a draw picks from it just when it did in the run."""

    def __init__(self, users: Iterable[int] = ()) -> None:
        self.cohort: list[int] = []
        self.others = list(users)

    def __len__(self) -> int:
        return len(self.cohort) + len(self.others)

    def remove(self, uniform: float) -> int:
        place = int(uniform * len(self))
        users = self.cohort if place < len(self.cohort) else self.others
        place -= 0 if users is self.cohort else len(self.cohort)
        users[place], users[-1] = users[-1], users[place]
        return users.pop()


def visits(m: Parameters, events: Iterable[Event]) -> Visits:
    """`m` is one model with whole users. Those in service at time 0 count as of the first class."""
    found, classes, direct = Visits(), len(m.K_R), bool(m.direct[0])
    start, end = float(m.burst_start[0]), float(m.burst_end[0])
    numbers = Channels.split(np.arange(channel_count(classes)))
    arrivals, exits, admissions = ({int(x): k for k, x in enumerate(xs)} for xs in numbers[:3])
    serving, held = _Queue(), _Queue()

    def leave(user: int, time: float, admitted: bool) -> None:
        found.left[user], found.admitted[user] = time, admitted
        if admitted:
            serving.others.append(user)

    for _ in range(int(m.q0[0])):
        leave(found.add(0, 0.0), 0.0, admitted=True)
    starts = enumerate(np.vstack([m.R0, m.U0])[:, 0])
    waiting = [_Queue(found.add(k, 0.0) for _ in range(int(count))) for k, count in starts]

    for time, channel, joined, entered, uniform in events:
        if channel in arrivals:
            user = found.add(k := arrivals[channel], time)
            queue = held if direct and k == classes else waiting[k]
            if joined:
                (queue.cohort if start <= time < end else queue.others).append(user)
            else:
                leave(user, time, admitted=entered)
        elif channel in exits:
            leave(waiting[exits[channel]].remove(uniform), time, admitted=False)
        elif channel in admissions:
            leave(waiting[admissions[channel]].remove(uniform), time, admitted=True)
        else:
            # What is left of the draw, once it has chosen among the held, chooses in service.
            found.finished[serving.remove(uniform * max(len(held), 1) % 1)] = time
            if entered:
                leave(held.remove(uniform), time, admitted=True)
    return found

"""From users' visits to the queues that they made."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from fairsurge._fit.records.history import Event, History, Quotes
from fairsurge._model.arrays import Array

_NOTHING = -1  # the event that ends the last span


class Visits(NamedTuple):
    """One entry a user. A time that had not come is NaN, as is a price that was not recorded."""

    user_class: Array
    outcome: Array  # an Event, if the user has left
    arrived: Array
    left: Array
    finished: Array
    price: Array  # at arrival


@dataclass
class VisitHistory(History):
    """Each span ends with one event."""

    visits: Visits
    edges: Array  # of the spans
    event_kinds: Array
    event_classes: Array

    def waiting(self, user_class: int) -> Array:
        visits, start = self.visits, self.start
        present = (visits.user_class == user_class) & (visits.arrived <= start)
        joins = self.count(Event.ARRIVAL, user_class).astype(np.int8)
        leaves = self.count(Event.ADMISSION, user_class) | self.count(Event.EXIT, user_class)
        return _before_each(joins - leaves, (present & ~(visits.left <= start)).sum())

    def count(self, event: Event, user_class: int | None = None) -> Array:
        happens = self.event_kinds == event
        return happens if user_class is None else happens & (self.event_classes == user_class)

    def when(self, span: int) -> tuple[float, float]:
        return (float(self.edges[span + 1]),) * 2

    @property
    def end(self) -> float:
        return float(self.edges[-1])

    def waits(self, classes: Sequence[int], event: Event) -> tuple[Array, Array, Array]:
        """When each wait began, when it or the log ended, and whether that event ended it.

        Users present at the start are left out, since only the patient among their like remain.
        """
        visits = self.visits
        seen = (visits.arrived > self.start) & (visits.arrived <= self.end)
        seen &= np.isin(visits.user_class, classes)
        left = visits.left[seen]
        happened = (visits.outcome[seen] == event) & (left <= self.end)
        return visits.arrived[seen], np.fmin(left, self.end), happened

    def integral(self, values: Array) -> Callable[[Array], Array]:
        """From the start to any times, of a quantity that has one value in each span."""
        return partial(np.interp, xp=self.edges, fp=np.r_[0, np.cumsum(values * self.lengths)])


def history_of(
    visits: Visits, start: float, end: float, random: np.random.Generator
) -> VisitHistory:
    """`visits` are in the order of arrival. Their times are changed in place if they have ties."""
    columns = (visits.arrived, visits.left, visits.finished)
    if tick := _tick(np.concatenate([x[(x > start) & (x <= end)] for x in columns])):
        _spread(columns, start, tick, random)

    inside = [np.flatnonzero((x > start) & (x <= end)) for x in columns]
    times = np.concatenate([x[rows] for x, rows in zip(columns, inside, strict=True)])
    order = times.argsort(kind="stable")
    edges = np.concatenate([[start], times[order], [end]])
    arrivals = np.full(len(inside[0]), Event.ARRIVAL, np.int8)
    completions = np.full(len(inside[2]), Event.COMPLETION, np.int8)
    events = np.concatenate([arrivals, visits.outcome[inside[1]], completions])[order]
    events = np.append(events, np.int8(_NOTHING))
    classes = np.append(visits.user_class[np.concatenate(inside)][order], np.int8(0))

    queue = None
    if not np.isnan(visits.finished).all():
        served = (visits.outcome == Event.ADMISSION) & (visits.left <= start)
        changes = (events == Event.ADMISSION).astype(np.int8) - (events == Event.COMPLETION)
        queue = _before_each(changes, (served & ~(visits.finished <= start)).sum())

    price = quotes = None
    quoted = visits.price[inside[0][order[order < len(arrivals)]]]
    if (known := ~np.isnan(quoted)).any():
        spans, quoted = np.flatnonzero(events == Event.ARRIVAL)[known], quoted[known]
        price = np.repeat(quoted, np.diff(np.r_[0, spans[1:] + 1, len(events)]))
        quotes = None if queue is None else Quotes(queue[spans], quoted)
    return VisitHistory(
        starts=edges[:-1],
        lengths=np.diff(edges),
        queue=queue,
        price=price,
        quotes=quotes,
        classes=max(1, 1 + int(visits.user_class.max())),
        step=tick,
        visits=visits,
        edges=edges,
        event_kinds=events,
        event_classes=classes,
    )


def _tick(times: Array) -> float:
    """The resolution of a clock that gives events the same time, or else 0."""
    times.sort()
    gaps = np.diff(times)
    return float(gaps[gaps > 0].min()) if 0 < np.count_nonzero(gaps) < len(gaps) else 0.0


def _spread(
    columns: tuple[Array, ...], start: float, tick: float, random: np.random.Generator
) -> None:
    """Give each event a random moment in the tick up to its time, keeping each user's in order.

    Any fixed order of tied events, such as all admissions first, would bias the queues they meet.
    """
    for times in columns:
        later = times > start
        times[later] -= random.random(later.sum()) * np.minimum(tick, times[later] - start)
    for earlier, later in (columns[:2], columns[1:], columns[:2]):
        swapped = later < earlier
        earlier[swapped], later[swapped] = later[swapped], earlier[swapped]


def _before_each(changes: Array, initial: int) -> Array:
    return changes.cumsum(dtype=np.int32) - changes + np.int32(initial)

"""The queues over time, whichever kind of file they came from."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._spec.sections.fit import UNRESPONSIVE

U = -1  # among the numbers of the classes
MOST_CLASSES = 64


def class_name(user_class: int) -> str:
    return UNRESPONSIVE if user_class == U else str(user_class)


class Event(IntEnum):
    ARRIVAL = 0
    ADMISSION = 1
    EXIT = 2
    COMPLETION = 3  # of a service


class Quotes(NamedTuple):
    """Recorded prices, each with the service queue at its moment."""

    queue: Array
    price: Array


@dataclass
class History(ABC):
    """Spans of time, in order. Each has one state, and the events that happened in that state."""

    starts: Array
    lengths: Array
    queue: Array | None  # users in service; None if the file does not show them
    price: Array | None  # as recorded
    quotes: Quotes | None
    classes: int  # the responsive ones
    step: float  # how coarse the times are: a clock's tick, or an interval

    @abstractmethod
    def waiting(self, user_class: int) -> Array: ...

    @abstractmethod
    def count(self, event: Event, user_class: int | None = None) -> Array:
        """In each span, of one class or of all."""

    def records(self, event: Event, user_class: int | None = None) -> bool:
        """Whether `count` knows the answer."""
        return True

    def shift(self, event: Event) -> float:
        """By how many users the queue that such an event met exceeds its span's, on average."""
        return 0.0

    def when(self, span: int) -> tuple[float, float]:
        """The earliest and the latest time at which the span's events may have happened."""
        return float(self.starts[span]), float(self.starts[span] + self.lengths[span])

    @cached_property
    def events(self) -> float:
        return float(sum(self.count(event).sum() for event in Event if self.records(event)))

    @property
    def start(self) -> float:
        return float(self.starts[0])

    @property
    def end(self) -> float:
        return float(self.starts[-1] + self.lengths[-1])

    @property
    def user_classes(self) -> list[int]:
        return [*range(self.classes), U]

    @cached_property
    def blur(self) -> float:
        """By how many users the queue may be off within one step."""
        return float(np.sqrt(self.step * self.count(Event.ADMISSION).sum() / self.lengths.sum()))

"""The types of the keys' values. Marks in `Annotated` tell the schema what Python's types can't."""

import os
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple, Protocol, TypedDict

Path = str | os.PathLike[str]


class Array(Protocol):
    """An array of NumPy, JAX or xarray, or a pandas Series."""

    def __array__(self) -> Any: ...


class Frame(Protocol):
    """A pandas DataFrame."""

    @property
    def columns(self) -> Any: ...

    @property
    def iloc(self) -> Any: ...


class Spelt(NamedTuple):
    """Other spellings that loading accepts, as a regular expression in lower case."""

    pattern: str


class Names(NamedTuple):
    """Text that must be one of a kind of names."""

    kind: str


ModelKey = Annotated[str, Names("model key")]
CaseKey = Annotated[str, Names("column of cases")]
Outcome = Annotated[str, Names("outcome")]
OutcomeOrChance = Annotated[str, Names("outcome or chance")]
RateColumn = Annotated[str, Names("rate")]
TraceColumn = Annotated[str, Names("column of a trace")]

TimeUnit = Annotated[
    Literal["nanoseconds", "microseconds", "milliseconds", "seconds", "minutes", "hours", "days"],
    Spelt("((nano|micro|milli)?second|minute|hour|day)s*|[num]?s|min|h|d"),
]
Numbers = Sequence[float] | Array
Word = str | int | bool
Columns = str | int | Sequence[str | int]
Changes = Mapping[ModelKey, Any]

_Ends = TypedDict("_Ends", {"from": float, "to": float}, total=False)


class Span(_Ends, total=False):
    """An interval, such as `{"from": 1e-4, "to": 1e-2, "spacing": "log"}`. It may be a pair too.

    Attributes:
        from: The first value.
        to: The last value.
        spacing: How values are spread between the two. The default is `linear`.
    """

    spacing: Literal["linear", "log"]


class Range(Span, total=False):
    """Evenly spaced values, such as `{"from": 0, "to": 6, "count": 13}`, in place of a list.

    Attributes:
        from: The first value.
        to: The last value.
        spacing: How values are spread between the two. The default is `linear`.
        count: The number of values, both ends included.
    """

    count: int


Interval = Numbers | Span
Axis = Numbers | Range

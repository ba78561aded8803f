"""Timestamps as people write them, one cell at a time, and units of time."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

from fairsurge._readers.messages import CellError, shown, suggestion, unexpected

NANOSECONDS = {
    "nanoseconds": 1,
    "microseconds": 10**3,
    "milliseconds": 10**6,
    "seconds": 10**9,
    "minutes": 60 * 10**9,
    "hours": 3600 * 10**9,
    "days": 86400 * 10**9,
}
_SYMBOLS = dict(zip(("ns", "us", "ms", "s", "min", "h", "d"), NANOSECONDS, strict=True))
_LOOKS = re.compile(r"\d:\d\d|\d[-/.]\d\d?[-/.]\d|[A-Za-z]{3}.*\d{4}|\d-[A-Za-z]{3}-\d|\d{8}T\d")
_YEAR_LAST = re.compile(r"(?<![\d./-])(\d\d?)([-/.])(\d\d?)\2\d{2,4}")
ISO = "write it as 2024-03-14 08:00:00"
MIXED_ZONES = "give every timestamp a time zone, or none"


def is_timestamp(cell: Any) -> bool:
    return isinstance(cell, date) or (isinstance(cell, str) and bool(_LOOKS.search(cell)))


def unit_name(unit: Any) -> str:
    """The key of NANOSECONDS that `unit` stands for."""
    word = str(unit).strip().lower()
    if (name := _SYMBOLS.get(word, word.rstrip("s") + "s")) not in NANOSECONDS:
        raise ValueError(f"{shown(unit)} is unknown; {suggestion(unit, NANOSECONDS)}")
    return name


def elapsed(cells: Sequence[Any]) -> tuple[float, ...]:
    """Seconds since the first cell."""
    found = {tuple((x - each[0]).total_seconds() for x in each) for each in readings(cells)}
    if len(found) > 1:
        raise CellError(0, f"{cells[0]} may have the day or the month first; {ISO}")
    return found.pop()


def readings(cells: Sequence[Any], day_first: bool | None = None) -> list[list[datetime]]:
    """The cells' moments, for each order of day and month that they allow."""
    return [_moments(cells, order) for order in _orders(cells, day_first)]


def _orders(cells: Sequence[Any], day_first: bool | None) -> set[bool]:
    """Whether the day may come first in dates such as 01/02/2024, as far as they show it."""
    orders, found = {True, False} if day_first is None else {day_first}, False
    for row, cell in enumerate(cells):
        if match := _YEAR_LAST.search(str(cell)):
            first, separator, second = match.groups()
            found = True
            is_dotted = separator == "." and day_first is None
            orders -= {False} if int(first) > 12 or is_dotted else set()
            orders -= {True} if int(second) > 12 else set()
            if not orders:
                raise CellError(row, f"{cell} fits no order of day and month seen so far; {ISO}")
    return orders if found else {False}


def _moments(cells: Sequence[Any], day_first: bool) -> list[datetime]:
    moments: list[datetime] = []
    for row, cell in enumerate(cells):
        try:
            moments.append(_moment(cell, day_first))
        except ValueError as error:
            raise CellError(row, str(error)) from None
        if (moments[-1].tzinfo is None) != (moments[0].tzinfo is None):
            raise CellError(row, MIXED_ZONES)
    return moments


def _moment(cell: Any, day_first: bool) -> datetime:
    if not is_timestamp(cell):
        raise ValueError(unexpected("a timestamp as in the first row", cell))
    try:
        return datetime.fromisoformat(text := str(cell))
    except ValueError:
        from dateutil.parser import parse

    day_first = day_first and bool(_YEAR_LAST.search(text))
    try:
        moment = parse(text, default=datetime(2000, 1, 1), dayfirst=day_first, tzinfos=_offset)
        moment.utcoffset()  # refuses an offset of a day or more
    except (ValueError, OverflowError):
        raise ValueError(f"cannot read {shown(cell)}; {ISO}, with any zone as +01:00") from None
    return moment


def _offset(name: str | None, seconds: int | None) -> int | None:
    """Names such as CST stand for several zones, and GMT+1 is read with either sign."""
    if name not in (None, "UTC", "GMT", "Z"):
        raise ValueError(name)
    return seconds

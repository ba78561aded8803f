"""Timestamps in a trace, as seconds since its first row."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from functools import partial
from typing import Any

from fairsurge._spec.base import Refusal, choice, items, shown

_SECONDS = {"milliseconds": 1e-3, "seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}
_LOOKS = re.compile(r"\d:\d\d|\d[-/.]\d\d?[-/.]\d|[A-Za-z]{3}.*\d{4}|\d-[A-Za-z]{3}-\d|\d{8}T\d")
_YEAR_LAST = re.compile(r"(?<![\d./-])(\d\d?)([-/.])(\d\d?)\2\d{2,4}")
_ISO = "write it as 2024-03-14 08:00:00"


def is_timestamp(cell: Any) -> bool:
    return isinstance(cell, date) or (isinstance(cell, str) and bool(_LOOKS.search(cell)))


def seconds_per(unit: Any) -> float:
    if unit is None:
        raise ValueError(f"missing; timestamps need the model's unit: {', '.join(_SECONDS)}")
    return _SECONDS[choice(_SECONDS)(str(unit).rstrip("sS") + "s")]


def elapsed(cells: Sequence[Any]) -> tuple[float, ...]:
    """Raises a Refusal whose path is the row at fault."""
    readings = {_elapsed(cells, day_first) for day_first in _orders(cells)}
    if len(readings) > 1:
        raise Refusal((0,), f"{cells[0]} may have the day or the month first; {_ISO}")
    return readings.pop()


def _orders(cells: Sequence[Any]) -> set[bool]:
    """Whether the day may come first in dates such as 01/02/2024, as far as they show it."""
    orders, found = {True, False}, False
    for row, cell in enumerate(cells):
        if match := _YEAR_LAST.search(str(cell)):
            first, separator, second = match.groups()
            found = True
            orders -= {False} if int(first) > 12 or separator == "." else set()
            orders -= {True} if int(second) > 12 else set()
            if not orders:
                raise Refusal((row,), f"{cell} fits no order of day and month seen so far; {_ISO}")
    return orders if found else {False}


def _elapsed(cells: Sequence[Any], day_first: bool) -> tuple[float, ...]:
    moments = items(cells, partial(_moment, day_first=day_first))
    for row, moment in enumerate(moments):
        if (moment.tzinfo is None) != (moments[0].tzinfo is None):
            raise Refusal((row,), "give every timestamp a time zone, or none")
    return tuple((moment - moments[0]).total_seconds() for moment in moments)


def _moment(cell: Any, day_first: bool) -> datetime:
    if not is_timestamp(cell):
        raise ValueError(f"expected a timestamp as in the first row, got {shown(cell)}")
    try:
        return datetime.fromisoformat(text := str(cell))
    except ValueError:
        from dateutil.parser import parse

    day_first = day_first and bool(_YEAR_LAST.search(text))
    try:
        return parse(text, default=datetime(2000, 1, 1), dayfirst=day_first, tzinfos=_offset)
    except (ValueError, OverflowError):
        raise ValueError(f"cannot read {shown(cell)}; {_ISO}, with any zone as +01:00") from None


def _offset(name: str | None, seconds: int | None) -> int | None:
    """Names such as CST stand for several zones, and GMT+1 is read with either sign."""
    if name not in (None, "UTC", "GMT", "Z"):
        raise ValueError(name)
    return seconds

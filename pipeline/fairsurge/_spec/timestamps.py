"""Timestamps in a trace's time column."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from fairsurge._spec.base import choice

_SECONDS = {"milliseconds": 1e-3, "seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}


def is_timestamp(cell: Any) -> bool:
    return isinstance(cell, datetime) or (isinstance(cell, str) and ":" in cell)


def seconds_per(unit: Any) -> float:
    if unit is None:
        raise ValueError(
            f"missing; timestamps need the model's unit of time: {', '.join(_SECONDS)}"
        )
    return _SECONDS[choice(_SECONDS)(str(unit).rstrip("sS") + "s")]


def reader(cells: list[Any]) -> Callable[[Any], datetime]:
    return lambda cell: datetime.fromisoformat(str(cell))

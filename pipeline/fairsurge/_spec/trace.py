"""`model.demand.trace`, from a table to checked columns of numbers."""

from functools import partial
from typing import Any

from fairsurge._spec import limits, tables, timestamps
from fairsurge._spec.base import number, suggestion
from fairsurge._spec.demand import CLASS_COLUMN
from fairsurge._spec.places import Places
from fairsurge._spec.tables import Table

_TRACE, _UNIT = ("model", "demand", "trace"), ("model", "demand", "time_unit")
_NAMES = ["time", "K_U", "K_R", *(f"K_R[{i}]" for i in range(limits.CLASSES))]


def read(source: Any, time_unit: Any, places: Places) -> dict[str, tuple[float, ...]]:
    hint = partial(suggestion, choices=_NAMES[:5])
    table = tables.read(source, _TRACE, places, _NAMES, hint, limits.TRACE_ROWS)
    rates = [name for name in _NAMES[1:] if name in table.columns]
    if "time" not in table.columns or not rates:
        raise table.error(None, "time" if rates else "K_U", "missing; give time, and K_U or K_R")
    if "K_R" in rates and any(map(CLASS_COLUMN.fullmatch, rates)):
        raise table.error(None, "K_R", "give K_R for all classes or K_R[i] for each, not both")

    cells, times = table.columns["time"], _times(table, time_unit, places)
    for row in range(1, len(times)):
        if times[row] <= times[row - 1]:
            message = f"{cells[row]} does not come after {cells[row - 1]}; times must increase"
            raise table.error(row, "time", message)
    return {"time": times} | {name: table.read(name, _not_negative) for name in rates}


def _times(table: Table, time_unit: Any, places: Places) -> tuple[float, ...]:
    cells = table.columns["time"]
    if not timestamps.is_timestamp(cells[0]):
        if time_unit is not None:
            places.warn(_UNIT, "has no effect: the trace's times are numbers, not timestamps")
        return table.read("time", _not_negative)
    try:
        unit = timestamps.seconds_per(time_unit)
    except ValueError as error:
        raise places.error(_UNIT, str(error)) from None
    with table.blaming_cells("time"):
        return tuple(seconds / unit for seconds in timestamps.elapsed(cells))


def _not_negative(cell: Any) -> float:
    if (value := number(cell)) < 0:
        raise ValueError(f"must not be negative, got {value:g}")
    return value

"""`model.demand.trace`, from a table to checked columns of numbers."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from fairsurge._errors import SpecError
from fairsurge._readers import timestamps
from fairsurge._readers.messages import listing, suggestion
from fairsurge._readers.places import Places
from fairsurge._spec import limits
from fairsurge._spec.inputs import tables
from fairsurge._spec.inputs.merging import TRACE, Data, existing_file, is_frame, plain
from fairsurge._spec.inputs.tables import InlineTable
from fairsurge._spec.sections.base import number
from fairsurge._spec.sections.demand import DEMAND, MIXED_CLASSES, RATE_COLUMNS, mixes_classes
from fairsurge._spec.sections.rates import TraceColumns

_UNIT = (*DEMAND, "time_unit")


def inline(demand: Data, places: Places) -> None:
    """Replace the trace by its columns, unless that has been done."""
    source, time_unit = demand["trace"], demand.pop("time_unit", None)
    if not isinstance(source, TraceColumns):
        demand["trace"] = _read(source, time_unit, places)
        own = places[TRACE]
        places.forget(TRACE)  # a place for each cell would weigh on every copy of the spec
        places.known[TRACE] = own
    elif time_unit is not None:
        _warn_of_unit(places)


def _read(source: Any, time_unit: Any, places: Places) -> TraceColumns:
    try:
        table = _table(source, places)
    except SpecError as error:
        raise SpecError(f"{error}{_as_a_log(source, places)}") from None
    times = _times(table, time_unit, places)
    if len(late := np.flatnonzero(np.diff(times) <= 0)):
        cells, row = table.columns["time"], int(late[0]) + 1
        message = f"{cells[row]} does not come after {cells[row - 1]}; times must increase"
        raise table.error(row, "time", message + _as_a_log(source, places))
    rates = {name: _not_negative(table, name) for name in RATE_COLUMNS if name in table.columns}
    return TraceColumns({"time": times} | rates)


def _table(source: Any, places: Places) -> InlineTable:
    if is_frame(source):
        tables.check_length(len(source), TRACE, places, limits.TRACE_ROWS)
        source = plain(source)
    names = ["time", *RATE_COLUMNS]
    hint = partial(suggestion, choices=names[:5])
    table = tables.read(source, TRACE, places, names, hint, limits.TRACE_ROWS)
    has_rates = bool(table.columns.keys() - {"time"})
    if "time" not in table.columns or not has_rates:
        missing = "time" if has_rates else "K_U"
        raise table.error(None, missing, "missing; give time, and K_U or K_R")
    if mixes_classes(table.columns):
        raise table.error(None, "K_R", MIXED_CLASSES)
    return table


def _as_a_log(source: Any, places: Places) -> str:
    """What to add to the error of a file that may be a log."""
    if isinstance(source, str) or is_frame(source):
        from fairsurge._readers.table import open_table
        from fairsurge._spec.inputs.logs import advice

        with suppress(SpecError):
            table = open_table(source if is_frame(source) else existing_file(source, TRACE, places))
            name = next((x for x in table.source.columns if x in RATE_COLUMNS), "K_U")
            return (
                f"\nA trace holds rates, but {table.source.name} may be a log. It has the columns "
                f"{listing(table.source.columns)}. To read it as one, write in place of `trace`:\n"
                + advice.lines(name, source, table)
            )
    return ""


def _times(table: InlineTable, time_unit: Any, places: Places) -> np.ndarray:
    cells = table.columns["time"]
    if not timestamps.is_timestamp(cells[0]):
        if time_unit is not None:
            _warn_of_unit(places)
        return _not_negative(table, "time")
    if time_unit is None:
        message = "missing; timestamps need the model's unit, such as seconds, minutes or hours"
        raise places.error(_UNIT, message)
    try:
        seconds_per_unit = timestamps.NANOSECONDS[timestamps.unit_name(time_unit)] / 1e9
    except ValueError as error:
        raise places.error(_UNIT, str(error)) from None
    with table.blaming_cells("time"):
        return np.array(timestamps.elapsed(cells)) / seconds_per_unit


def _warn_of_unit(places: Places) -> None:
    places.warn(_UNIT, "has no effect: the trace's times are numbers, not timestamps")


def _not_negative(table: InlineTable, name: str) -> np.ndarray:
    cells = table.columns[name]
    if set(map(type, cells)) <= {float, int}:
        with suppress(OverflowError):
            if (((values := np.array(cells, float)) >= 0) & (values < np.inf)).all():
                return values

    def read(cell: Any) -> float:
        if (value := number(cell)) < 0:
            raise ValueError(f"must not be negative, got {value:g}")
        return value

    return np.array(table.read(name, read))

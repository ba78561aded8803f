"""Cases and demand traces. From a CSV file, from rows or from columns, each ends as columns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from fairsurge._errors import SpecError
from fairsurge._spec import csv_file, keys, limits, timestamps
from fairsurge._spec.base import KeyPath, number, shown, suggestion
from fairsurge._spec.demand import CLASS_COLUMN
from fairsurge._spec.merging import Data, existing_file
from fairsurge._spec.model import CHOICES, PER_CLASS, PRICES, Model
from fairsurge._spec.places import Places
from fairsurge._spec.sweep import LABEL

_CASES, _TRACE = ("sweep", "cases"), ("model", "demand", "trace")
_TRACE_COLUMNS = ["time", "K_U", "K_R", *(f"K_R[{i}]" for i in range(limits.CLASSES))]
_ABSENT = object()  # a key that one row leaves out, as opposed to an empty cell


@dataclass
class _Table:
    columns: dict[str, list[Any]]
    error: Callable[[int | None, str, str], SpecError]  # from the row, the column and a message

    def read(self, name: str, read: Callable[[Any], Any]) -> tuple[Any, ...]:
        result: list[Any] = []
        try:
            result.extend(read(None if cell is _ABSENT else cell) for cell in self.columns[name])
        except ValueError as error:
            raise self.error(len(result), name, str(error)) from None
        return tuple(result)


def inline(data: Data, places: Places) -> None:
    """Replace the trace and the cases by their checked columns."""
    model, sweep = data.get("model"), data.get("sweep")
    demand = model.get("demand") if isinstance(model, dict) else None
    if isinstance(demand, dict) and demand.get("trace") is not None:
        table = _table(demand["trace"], _TRACE, places, _TRACE_COLUMNS, limits.TRACE_ROWS)
        demand["trace"] = _trace(table, demand.pop("time_unit", None), places)
    if isinstance(sweep, dict) and sweep.get("cases") is not None:
        try:
            base = Model.model_validate(model)
        except ValidationError:
            del sweep["cases"]  # the model's own faults come first
            sweep.setdefault("grid", {"K_U": [0]})
            return
        names = [*keys.available(base), LABEL]
        sweep["cases"] = _cases(_table(sweep["cases"], _CASES, places, names, limits.CASES), base)


def _table(source: Any, path: KeyPath, places: Places, names: list[str], limit: int) -> _Table:
    if isinstance(source, str):
        file = csv_file.read(existing_file(source, path, places), names, {"time", LABEL, *CHOICES})
        table = _Table(file.columns, file.error)
    elif isinstance(source, dict) and all(isinstance(x, list | tuple) for x in source.values()):
        table = _Table(
            {name: list(column) for name, column in source.items()},
            lambda row, name, text: places.error((*path, name, *[row] * (row is not None)), text),
        )
    elif isinstance(source, list):
        table = _from_rows(source, path, places)
    else:
        message = f"expected a list of rows or the path of a CSV file, got {shown(source)}"
        raise places.error(path, message)

    rows = len(next(iter(table.columns.values()), ()))
    if not 0 < rows <= limit:
        raise places.error(
            path, f"has more than the limit of {limit:,} rows" if rows else "is empty"
        )
    for name, column in table.columns.items():
        if name not in names:
            raise table.error(None, name, f"unknown key; {suggestion(name, names)}")
        if len(column) != rows:
            raise table.error(None, name, f"has {len(column)} values, but the first key has {rows}")
    return table


def _from_rows(rows: list[Any], path: KeyPath, places: Places) -> _Table:
    columns: dict[str, list[Any]] = {}
    first: dict[str, int] = {}
    for i, row in enumerate(rows):
        if not isinstance(row, dict):
            raise places.error((*path, i), f"expected keys with their values, got {shown(row)}")
        for name, value in keys.flatten(row):
            if name not in columns:
                columns[name], first[name] = [_ABSENT] * len(rows), i
            if columns[name][i] is not _ABSENT:
                raise places.error((*path, i, name), "is given twice")
            columns[name][i] = value

    def error(row: int | None, name: str, message: str) -> SpecError:
        return places.error((*path, first.get(name, 0) if row is None else row, name), message)

    return _Table(columns, error)


def _cases(table: _Table, model: Model) -> dict[str, tuple[Any, ...]]:
    _fill_from_model(table.columns, model)
    price_keys = {key for price in PRICES.values() for key in price.needs}

    def reader(key: str) -> Callable[[Any], Any]:
        if key == LABEL:
            return _label
        return lambda cell: None if cell is None and key in price_keys else keys.read(key, cell)

    cases = {key: table.read(key, reader(key)) for key in table.columns}
    for key in price_keys & cases.keys():
        prices = cases.get("price", [model.price or "saturated"] * len(cases[key]))
        for row, (value, price) in enumerate(zip(cases[key], prices, strict=True)):
            if value is None and key in PRICES[price].needs:
                raise table.error(row, key, f"has no value; the {price} price needs one")
    seen: dict[str, int] = {}
    for row, label in enumerate(cases.get(LABEL, ())):
        if seen.setdefault(label, row) != row:
            raise table.error(row, LABEL, f"{label!r} is repeated; give each case its own name")
    return cases


def _label(cell: Any) -> str:
    if cell is None:
        raise ValueError("has no value; name every case, or none")
    return str(cell)


def _fill_from_model(columns: dict[str, list[Any]], model: Model) -> None:
    """A key that a case leaves out keeps the model's value."""
    for name in PER_CLASS:
        if _ABSENT in (whole := columns.get(name, [])) and isinstance(getattr(model, name), tuple):
            for i in range(model.classes):  # no one number can stand for the model's list
                columns.setdefault(f"{name}[{i}]", [_ABSENT] * len(whole))
        for key in (f"{name}[{i}]" for i in range(model.classes)):
            if whole and key in columns:
                pairs = zip(columns[key], whole, strict=True)
                columns[key] = [shared if own is _ABSENT else own for own, shared in pairs]
        if _ABSENT in whole and all(f"{name}[{i}]" in columns for i in range(model.classes)):
            del columns[name]
    for key, column in columns.items():
        if _ABSENT in column:
            base = keys.value(model, key)
            columns[key] = [base if cell is _ABSENT else cell for cell in column]


def _trace(table: _Table, time_unit: Any, places: Places) -> dict[str, tuple[float, ...]]:
    rates = sorted(name for name in table.columns if name != "time")
    if "time" not in table.columns or not rates:
        raise places.error(_TRACE, "needs the column time, and K_U or K_R or both")
    if "K_R" in rates and any(map(CLASS_COLUMN.fullmatch, rates)):
        raise table.error(None, "K_R", "give K_R for all classes or K_R[i] for each, not both")

    cells, unit_key = table.columns["time"], (*_TRACE[:-1], "time_unit")
    if timestamps.is_timestamp(cells[0]):
        try:
            seconds = timestamps.seconds_per(time_unit)
        except ValueError as error:
            raise places.error(unit_key, str(error)) from None
        moments = table.read("time", timestamps.reader(cells))
        times = tuple((moment - moments[0]).total_seconds() / seconds for moment in moments)
    else:
        times = table.read("time", _not_negative)
    for row in range(1, len(times)):
        if times[row] <= times[row - 1]:
            message = f"{cells[row]} does not come after {cells[row - 1]}; times must increase"
            raise table.error(row, "time", message)
    return {"time": times} | {name: table.read(name, _not_negative) for name in rates}


def _not_negative(cell: Any) -> float:
    if (value := number(cell)) < 0:
        raise ValueError(f"must not be negative, got {value:g}")
    return value

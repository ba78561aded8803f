"""`sweep.cases`, from a table to checked columns."""

import math
from functools import partial
from typing import Any

from fairsurge._model.prices import PRICE_KEYS, PRICES
from fairsurge._readers.places import KeyPath, Places
from fairsurge._spec import keys, limits
from fairsurge._spec.inputs import tables
from fairsurge._spec.inputs.tables import ABSENT, InlineTable
from fairsurge._spec.sections.model import PER_CLASS, Model, swept_value
from fairsurge._spec.sections.sweep import LABEL


def read(source: Any, path: KeyPath, model: Model, places: Places) -> dict[str, tuple[Any, ...]]:
    names, hint = [LABEL, *keys.available(model)], partial(keys.hint, model)
    table = tables.read(source, path, places, names, hint, limits.CASES)
    _fill_from_model(table.columns, model)
    cases = {key: table.read(key, partial(_cell, key)) for key in names if key in table.columns}
    if cases.keys() == {LABEL}:
        raise table.error(None, LABEL, "the cases have names, but no values")
    _check_price_keys(table, cases, model)
    seen: dict[str, int] = {}
    for row, label in enumerate(cases.get(LABEL, ())):
        if seen.setdefault(label, row) != row:
            raise table.error(row, LABEL, f"{label!r} is repeated; give each case its own name")
    return cases


def _cell(key: str, cell: Any) -> Any:
    if key != LABEL:
        is_empty = cell is None or (isinstance(cell, float) and math.isnan(cell))  # as in results
        return None if is_empty and key in PRICE_KEYS else swept_value(key, cell)
    if cell is None:
        raise ValueError("has no value; name every case, or none")
    return str(cell)


def _check_price_keys(table: InlineTable, cases: dict[str, tuple[Any, ...]], model: Model) -> None:
    """A case may leave a price's key empty only if its price does without."""
    for key in filter(cases.__contains__, PRICE_KEYS):
        for row, value in enumerate(cases[key]):
            price = cases["price"][row] if "price" in cases else keys.value(model, "price")
            if value is None and (price is None or (price in PRICES and key in PRICES[price].keys)):
                raise table.error(row, key, "has no value, but the price needs one")


def _fill_from_model(columns: dict[str, list[Any]], model: Model) -> None:
    """A key that a case leaves out keeps the model's value."""
    for name in filter(columns.__contains__, PER_CLASS):
        shared, own_keys = columns[name], [f"{name}[{i}]" for i in range(model.classes)]
        is_mixed = isinstance(getattr(model, name), tuple) or any(x in columns for x in own_keys)
        if ABSENT in shared and is_mixed:  # no one number can stand for a list
            for key in own_keys:
                columns.setdefault(key, [ABSENT] * len(shared))
            del columns[name]
        for key in filter(columns.__contains__, own_keys):
            pairs = zip(columns[key], shared, strict=True)
            columns[key] = [for_all if own is ABSENT else own for own, for_all in pairs]
    for key, column in columns.items():
        if ABSENT in column:
            base = keys.value(model, key)
            columns[key] = [base if cell is ABSENT else cell for cell in column]

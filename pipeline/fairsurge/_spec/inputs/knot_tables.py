"""Knots from a file or a DataFrame of two columns."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from fairsurge._errors import SpecError
from fairsurge._readers.decimals import is_number
from fairsurge._readers.messages import folded, listing
from fairsurge._readers.places import KeyPath, Place, Places
from fairsurge._spec import keys, limits
from fairsurge._spec.inputs import forms, merging
from fairsurge._spec.inputs.forms import Data
from fairsurge._spec.sections.curves import CURVES

_NAMES = {"q": ("q", "queue"), "p": ("p", "price")}  # of the column that a curve is a function of


def inline(data: Data, places: Places) -> None:
    """Replace each table by its pairs, so that the spec needs no other file."""
    for path, name, holder, key in stated_curves(data):
        if isinstance(holder[key], dict) and not str(key).endswith(".knots"):
            path, holder, key = (*path, "knots"), holder[key], "knots"
        if not str(key).endswith("knots"):
            continue
        if isinstance(table := holder.get(key), str):
            file = merging.existing_file(table, path, places)
            holder[key], lines = _from_file(file, name)
            places.known |= {(*path, i): Place(str(file), line) for i, line in enumerate(lines)}
        elif isinstance(table, dict):
            holder[key] = _from_columns(table, name, path, places)


def stated_curves(data: Data) -> Iterator[tuple[KeyPath, str, Any, str | int]]:
    """(path, the curve's name, container, key in it) for the curves of the model and the study."""
    design = merging.section(data, ("design",))
    paths = [("model",), ("design", "baseline"), ("design", "price", "model")]
    paths += [("design", "compare", name) for name in merging.section(design, ("compare",))]
    models: dict[KeyPath, Data] = {path: merging.section(data, path) for path in paths}
    for name in ("conditions", "families"):
        entries = design.get(name)
        for i, entry in enumerate(entries if isinstance(entries, list) else ()):
            if isinstance(entry, dict):
                models["design", name, i, "model"] = merging.section(entry, ("model",))
    for path, model in models.items():
        for key in model:
            if (name := str(keys.split(key)[0])) in CURVES:
                model[key] = forms.as_mapping(model[key])
                if key == "dropout" and isinstance(each := model[key], list):
                    yield from (((*path, key, i), name, each, i) for i in range(len(each)))
                else:
                    yield (*path, key), name, model, key


def _from_file(file: Path, curve: str) -> tuple[list[list[float]], list[int]]:
    """The knots, and the line of each."""
    from fairsurge._readers.numbers import DECIMAL_HINT  # only tables need pyarrow
    from fairsurge._readers.table import open_table

    table = open_table(file)
    source = table.source
    # A column without a name numbers the rows, and one without a number holds remarks.
    columns = [name for name in source.columns if name]
    if len(columns) > 2:
        cells = {x: [row[source.columns.index(x)] for row in source.sample] for x in columns}
        columns = [x for x in columns if any(is_number(str(y)) for y in cells[x])] or columns
    if len(columns) != 2 or columns[0] == columns[1]:
        hint = "; separate them by commas, semicolons or tabs" * (len(columns) < 2)
        raise SpecError(f"{file}: {_expected(curve, columns)}{hint}")
    try:
        _, (x, y) = table.read([], _in_order(columns, curve), limit=limits.CASES)
    except SpecError as error:  # a curve has no key `decimal`
        raise SpecError(str(error).removesuffix(DECIMAL_HINT)) from None
    knots = [[float(a), float(b)] for a, b in zip(x, y, strict=True)]
    return knots, [table.line(row) for row in range(min(len(knots), limits.KNOTS))]


def _from_columns(table: Data, curve: str, path: KeyPath, places: Places) -> list[list[Any]]:
    if len(table) != 2:
        raise places.error(path, _expected(curve, list(table)))
    x, y = (table[name] for name in _in_order(list(table), curve))
    if isinstance(x, list) and isinstance(y, list):
        with suppress(ValueError):
            return [list(knot) for knot in zip(x, y, strict=True)]
    raise places.error(path, "expected pairs, or two columns of one length")


def _in_order(columns: list[str], curve: str) -> list[str]:
    """As they stand, unless the second one is named as the curve's argument."""
    first, second = (
        folded(name.partition("(")[0].partition("[")[0]) in _NAMES[CURVES[curve].x]
        for name in columns
    )
    return columns[::-1] if second and not first else columns


def _expected(curve: str, columns: list[str]) -> str:
    kind = CURVES[curve]
    return f"expected two columns, {kind.x} and {kind.y}, got {len(columns)}: {listing(columns)}"

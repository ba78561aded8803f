"""Tables in a spec: a CSV file, a list of rows or a mapping of columns. Each ends as columns."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from fairsurge._errors import SpecError
from fairsurge._readers.csv_file import CsvFile
from fairsurge._readers.messages import CellError, shown
from fairsurge._readers.places import KeyPath, Places, path_text
from fairsurge._spec import keys
from fairsurge._spec.inputs.merging import existing_file
from fairsurge._spec.sections.base import Refusal, items
from fairsurge._spec.sections.sweep import LABEL

ABSENT = object()  # a key that a row leaves out, as opposed to an empty cell


@dataclass
class InlineTable:
    columns: dict[str, list[Any]]
    error: Callable[[int | None, str, str], SpecError]  # from the row, the column and a message

    def read(self, name: str, read: Callable[[Any], Any]) -> tuple[Any, ...]:
        with self.blaming_cells(name):
            return items((None if cell is ABSENT else cell for cell in self.columns[name]), read)

    @contextmanager
    def blaming_cells(self, name: str) -> Iterator[None]:
        try:
            yield
        except Refusal as refusal:
            raise self.error(int(refusal.path[0]), name, str(refusal)) from None
        except CellError as error:
            raise self.error(error.row, name, str(error)) from None


def read(
    source: Any,
    path: KeyPath,
    places: Places,
    names: list[str],
    hint: Callable[[str], str],
    limit: int,
) -> InlineTable:
    """The table at `path`. `hint` says what to do about a column that is not among `names`."""
    if isinstance(source, str):
        file = CsvFile(existing_file(source, path, places), names, LABEL, limit)
        table = InlineTable(file.columns, file.error)
    elif isinstance(source, list):
        table = _from_rows(source, path, places, set(names))
    elif isinstance(source, dict) and all(isinstance(x, list | tuple) for x in source.values()):
        table = _from_columns(source, path, places)
    else:
        message = f"expected a list of rows or the path of a CSV file, got {shown(source)}"
        raise places.error(path, message)

    rows = len(next(iter(table.columns.values()), ()))
    if rows == 0:
        raise places.error(path, f"{source} has no rows" if isinstance(source, str) else "is empty")
    check_length(rows, path, places, limit)
    for name, column in table.columns.items():
        if name not in names:
            raise table.error(None, name, f"unknown key; {hint(name)}")
        if len(column) != rows:
            raise table.error(None, name, f"has {len(column)} values, but the first key has {rows}")
    return table


def check_length(rows: int, path: KeyPath, places: Places, limit: int) -> None:
    if rows > limit:
        raise places.error(path, f"has {rows:,} rows, more than the limit of {limit:,}")


def _from_columns(columns: dict[str, Any], path: KeyPath, places: Places) -> InlineTable:
    def error(row: int | None, name: str, message: str) -> SpecError:
        return places.error((*path, name) if row is None else (*path, name, row), message)

    return InlineTable({name: list(column) for name, column in columns.items()}, error)


def _from_rows(rows: list[Any], path: KeyPath, places: Places, names: set[str]) -> InlineTable:
    columns: dict[str, list[Any]] = {}
    first: dict[str, int] = {}

    def error(row: int | None, name: str, message: str) -> SpecError:
        where = (*path, first.get(name, 0) if row is None else row)
        is_one_key = (*where, name) in places.known
        return places.error((*where, *((name,) if is_one_key else keys.split(name))), message)

    for i, row in enumerate(rows):
        if not isinstance(row, dict):
            raise places.error((*path, i), f"expected keys with their values, got {shown(row)}")
        for name in _short_lists(row, (), names):
            raise error(i, name, "has fewer entries than in the model; give as many")
        for name, value in keys.flatten(row):
            if name not in columns:
                columns[name], first[name] = [ABSENT] * len(rows), i
            if columns[name][i] is not ABSENT:
                raise error(i, name, "is given twice")
            columns[name][i] = value
    return InlineTable(columns, error)


def _short_lists(value: Any, path: KeyPath, names: set[str]) -> Iterator[str]:
    """Lists that stop before the model's do, whose rest must not be filled in silently."""
    if isinstance(value, list):
        after = path_text((*path, len(value)))
        if not value or {after, f"{after}[0]"} & names:
            yield path_text(path)
    if isinstance(value, dict | list):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _short_lists(item, (*path, step), names)

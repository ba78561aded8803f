"""Decimal points, decimal commas and thousands separators in a CSV file's numbers."""

import re
from collections.abc import Callable, Iterable
from typing import Any

Columns = dict[str, list[Any]]

_GROUPING = {".": ", '’", ",": ". '’"}  # what may separate thousands, beside each decimal mark
_PATTERNS = {
    mark: re.compile(
        rf"[+−-]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{group}]\d{{3}})+)([{mark}]\d*)?([eE][+-]?\d+)?"
    )
    for mark, group in _GROUPING.items()
}
_TO_POINT = {mark: str.maketrans(mark, ".", group) for mark, group in _GROUPING.items()}
# A file is separated by semicolons because its numbers have commas, and the reverse.
USUAL_MARK = {",": ".", ";": ",", "\0": "."}


def is_number(cell: str) -> bool:
    return bool(_readings(cell))


def with_points(
    columns: Columns, delimiter: str, error: Callable[[int, str, str], Exception]
) -> Columns:
    """The columns with each number written as Python reads it. Other cells stay as they are.

    1,234 and 1.234 can each be read in two ways. The file's other numbers decide, or else its
    delimiter. If neither does, the cell is refused.
    """
    marks: set[str] = set()
    doubtful = []
    result = {name: list(cells) for name, cells in columns.items()}
    for name, cells in result.items():
        for row, cell in enumerate(cells):
            readings = _readings(cell) if cell and not cell.isdigit() else {}
            if len(set(readings.values())) > 1:
                doubtful.append((name, row, readings))
            elif readings:
                cells[row] = next(iter(readings.values()))
                marks.update(readings if len(readings) == 1 else ())
    for name, row, readings in doubtful:
        cell = result[name][row]
        fitting = marks or {mark for mark in readings if mark == USUAL_MARK.get(delimiter)} & {
            *cell
        }
        if len(fitting) != 1:
            low, high = sorted(readings.values(), key=len, reverse=True)
            message = f"{cell} may mean {low} or {high}; write {cell}0 for the first, or {high}"
            raise error(row, name, message)
        result[name][row] = readings[next(iter(fitting))]
    return result


def _readings(cell: str) -> dict[str, str]:
    """The cell with a decimal point, for each decimal mark under which it is a number."""
    fitting = (mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell))
    return {mark: cell.translate(_TO_POINT[mark]) for mark in fitting}


def mark_of(cells: Iterable[Any]) -> str | None:
    """The decimal mark, if the cells that can have only one agree on it."""
    readings = (_readings(cell) for cell in cells if isinstance(cell, str))
    marks = {mark for each in readings if len(each) == 1 for mark in each}
    return marks.pop() if len(marks) == 1 else None

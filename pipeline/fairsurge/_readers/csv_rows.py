"""Rows of delimited text."""

import csv
from collections.abc import Iterable, Iterator

DELIMITERS = ",;\t|"

Row = tuple[int, list[str]]  # the line number, and the cells


def rows_of(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """The rows that are not empty."""
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    for cells in reader:
        if any(cells := [cell.strip() for cell in cells]):
            yield line, cells
        line = reader.line_num + 1


def width_problem(cells: int, width: int, delimiter: str) -> str:
    hint = "; with decimal commas, separate by semicolons" * (cells > width and delimiter == ",")
    return f"has {cells} cells, but the header has {width}{hint}"

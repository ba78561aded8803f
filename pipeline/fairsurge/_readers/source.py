"""What every format of table offers: its columns' names, and their cells in batches."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import pyarrow as pa

SAMPLE_ROWS = 50
BATCH_ROWS = 2**17


class Batch(NamedTuple):
    cells: list[pa.Array]  # one array for each column that was asked for
    lines: Sequence[int]  # where each row is in the file


class TableSource(Protocol):
    name: str
    columns: list[str]
    sample: list[list[Any]]  # the first rows
    delimiter: str  # it hints at the decimal mark
    line_word: str  # what a batch's `lines` count

    def batches(self, columns: list[str]) -> Iterator[Batch]: ...

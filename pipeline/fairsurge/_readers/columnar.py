"""Tables whose columns have types: Parquet files and DataFrames."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from fairsurge._errors import SpecError
from fairsurge._readers.source import BATCH_ROWS, SAMPLE_ROWS, Batch
from fairsurge._readers.text_file import open_bytes


class Parquet:
    delimiter, line_word = ",", "row"

    def __init__(self, path: Path) -> None:
        self._path, self.name = path, str(path)
        with self._opened() as file:
            self.columns: list[str] = file.schema_arrow.names
            head = next(file.iter_batches(SAMPLE_ROWS, use_threads=False), pa.table({}))
        self.sample = [list(row) for row in zip(*map(_texts, head.columns), strict=True)]

    def batches(self, columns: list[str]) -> Iterator[Batch]:
        first = 1
        with self._opened() as file:
            for batch in file.iter_batches(BATCH_ROWS, columns=columns, use_threads=False):
                yield Batch([batch[name] for name in columns], range(first, first + len(batch)))
                first += len(batch)

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        with open_bytes(self._path) as file:
            try:
                yield pq.ParquetFile(file, buffer_size=2**20, pre_buffer=False)
            except pa.ArrowException as error:
                raise SpecError(f"{self.name}: is not valid Parquet: {error}") from None


class Frame:
    """A pandas DataFrame. Its index is a column too, called `index` if it has no name."""

    name, delimiter, line_word = "the DataFrame", ",", "position"

    def __init__(self, frame: Any) -> None:
        named = [(str(name), column.array) for name, column in frame.items()]
        for level, name in enumerate(frame.index.names):
            is_row_number = name is None and frame.index.dtype.kind in "iu"
            if not is_row_number and str(name or "index") not in dict(named):
                named.append((str(name or "index"), frame.index.get_level_values(level).array))
        self.columns = [name for name, _ in named]
        self._arrays, self._rows = dict(named), len(frame)
        head = [_texts(_arrow(values[:SAMPLE_ROWS])) for _, values in named]
        self.sample = [list(row) for row in zip(*head, strict=True)]

    def batches(self, columns: list[str]) -> Iterator[Batch]:
        for start in range(0, self._rows, BATCH_ROWS):
            rows = range(start, min(start + BATCH_ROWS, self._rows))
            yield Batch([_arrow(self._arrays[name][start : rows.stop]) for name in columns], rows)


def _arrow(values: Any) -> pa.Array:
    """Mixed objects become text, as does a zone in each cell, of which Arrow would keep one."""
    import pandas as pd

    series = pd.Series(values, copy=False)
    try:
        as_text = series.dtype == object or isinstance(series.dtype, pd.PeriodDtype)
        cells = pa.array(series.astype("string") if as_text else series)
    except pa.ArrowException:
        cells = pa.array(series.astype("string"))
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells


def _texts(cells: pa.Array) -> list[str | None]:
    try:
        return list(cells.cast(pa.string()).to_pylist())
    except pa.ArrowException:
        return [None] * len(cells)

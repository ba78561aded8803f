"""JSON Lines: one object a line. A nested key is the column `outer.inner`.

Arrow parses a block whose values keep their types. Python's slower parser takes any other.
"""

import json
from array import array
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json as arrow_json

from fairsurge._errors import SpecError
from fairsurge._readers.source import SAMPLE_ROWS, Batch
from fairsurge._readers.text_file import open_lines

Keys = tuple[str, ...]


class JsonLines:
    delimiter, line_word = ",", "line"

    def __init__(self, path: Path, head: str) -> None:
        self._path, self.name = path, str(path)
        records = [dict(_leaves(x)) for _, x in islice(self._records(head, 1), SAMPLE_ROWS)]
        self._keys = {".".join(keys): keys for record in records for keys in record}
        self.columns = list(self._keys)
        self.sample = [[record.get(keys) for keys in self._keys.values()] for record in records]

    def batches(self, columns: list[str]) -> Iterator[Batch]:
        samples = ([row[self.columns.index(name)] for row in self.sample] for name in columns)
        firsts = [next((x for x in cells if x is not None), None) for cells in samples]
        keys = [self._keys[name] for name in columns]
        # Whole numbers are tried first, since a float cannot hold a time in nanoseconds.
        schemas = [
            _schema(
                {
                    key: pa.string() if isinstance(first, str) else number
                    for key, first in zip(keys, firsts, strict=True)
                }
            )
            for number in (pa.int64(), pa.float64())
        ]
        with open_lines(self._path) as lines:
            while True:
                start = lines.count + 1
                if not (text := lines.read()):
                    return
                regular = _regular(text, range(start, lines.count + 1), keys, schemas)
                yield regular or self._irregular(text, start, keys)

    def _irregular(self, text: str, first: int, keys: list[Keys]) -> Batch:
        rows, lines = [], array("q")
        for line, record in self._records(text, first):
            leaves = dict(_leaves(record))
            rows.append(["" if (x := leaves.get(key)) is None else str(x).strip() for key in keys])
            lines.append(line)
        columns = [[row[i].encode(errors="replace") for row in rows] for i in range(len(keys))]
        return Batch([pa.array(column, pa.string()) for column in columns], lines)

    def _records(self, text: str, first: int) -> Iterator[tuple[int, dict[str, Any]]]:
        for line, content in enumerate(text.split("\n"), first):
            if not content.strip() or content.lstrip().startswith(("#", "//")):
                continue
            record = None
            with suppress(ValueError, RecursionError):
                record = json.loads(content)
            if not isinstance(record, dict):
                raise SpecError(
                    f"{self.name}, line {line}: is not one whole JSON object; write one a line, "
                    "as `jq -c '.[]'` does for an array"
                )
            yield line, record


def _regular(text: str, lines: range, keys: list[Keys], schemas: list[Any]) -> Batch | None:
    data = text.encode()
    for schema in schemas:
        with suppress(pa.ArrowException):
            table = arrow_json.read_json(
                pa.BufferReader(data),
                arrow_json.ReadOptions(use_threads=False, block_size=len(data)),
                arrow_json.ParseOptions(pa.schema(schema), unexpected_field_behavior="ignore"),
            )
            if len(table) != len(lines):
                return None
            rows = table.to_struct_array().combine_chunks()
            return Batch([pc.struct_field(rows, list(key)) for key in keys], lines)
    return None


def _schema(types: dict[Keys, Any]) -> Any:
    fields = {}
    for outer in dict.fromkeys(keys[0] for keys in types):
        inner = {keys[1:]: kind for keys, kind in types.items() if keys[0] == outer}
        fields[outer] = inner[()] if () in inner else _schema(inner)
    return pa.struct(fields)


def _leaves(record: dict[str, Any], outer: Keys = ()) -> Iterator[tuple[Keys, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _leaves(value, (*outer, key))
        else:
            yield (*outer, key), value

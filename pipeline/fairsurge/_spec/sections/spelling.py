"""The keys that say how a file of records spells its columns, times and numbers."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from fairsurge._readers.messages import shown
from fairsurge._readers.timestamps import unit_name
from fairsurge._spec.sections.base import Section, choice

_MARKS = {"point": ".", "comma": ","}


def column_name(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError(f"expected the name of a column, got {shown(value)}")
    return str(value)


def time_columns(value: Any) -> tuple[str, ...]:
    if isinstance(value, list) and len(value) not in (1, 2):
        raise ValueError("expected one column, or two as [date, time]")
    return tuple(map(column_name, value if isinstance(value, list) else [value]))


class Spelling(Section):
    unit: Annotated[str, BeforeValidator(unit_name)] | None = None
    day_first: bool | None = None
    decimal: Annotated[str, BeforeValidator(choice(_MARKS))] | None = None

    @property
    def decimal_mark(self) -> str | None:
        return _MARKS.get(self.decimal or "")

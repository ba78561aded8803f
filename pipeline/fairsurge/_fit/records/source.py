"""What was read, and how much of it."""

from dataclasses import dataclass, field
from pathlib import PurePath

from fairsurge._fit.records.history import History
from fairsurge._fit.records.impossible import ImpossibleRows
from fairsurge._fit.records.record_file import RecordFile


@dataclass
class Source:
    kind: str  # log or intervals
    name: str
    label: str | None
    line_word: str  # what the `lines` of impossible rows count
    rows: int
    start: float
    end: float
    present_at_start: int
    censored: int  # users who were still waiting at the end
    impossible: list[ImpossibleRows]


@dataclass
class Records:
    history: History
    source: Source
    is_labelled: bool  # whether the responsive users' classes are known
    remarks: list[str] = field(default_factory=list)


def described(
    file: RecordFile, rows: int, history: History, impossible: list[ImpossibleRows], censored: float
) -> Source:
    present = sum(history.waiting(each)[0] for each in history.user_classes)
    return Source(
        kind=file.settings.source,
        name=PurePath(file.table.source.name).name,
        label=file.settings.label,
        line_word=file.table.source.line_word,
        rows=rows,
        start=history.start,
        end=history.end,
        present_at_start=round(present + (0 if history.queue is None else history.queue[0])),
        censored=round(censored),
        impossible=impossible,
    )

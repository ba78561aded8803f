"""A table with one row per interval, as monitoring systems keep."""

from dataclasses import dataclass

import numpy as np

from fairsurge._fit.records.history import Event, History, Quotes
from fairsurge._fit.records.impossible import sift
from fairsurge._fit.records.interval_columns import COUNTS, STANDARD, WAITING, Columns, by_class
from fairsurge._fit.records.record_file import RecordFile
from fairsurge._fit.records.source import Records, described
from fairsurge._model.arrays import Array
from fairsurge._readers.places import Places
from fairsurge._spec.sections.fit import Fit

_READINGS = {
    "start": "the queues at its time, and the counts from then to the next row",
    "end": "the queues at its time, and the counts since the row before",
    "mean": "the mean queues and the counts from its time to the next row",
}


@dataclass
class IntervalHistory(History):
    columns: Columns

    def waiting(self, user_class: int) -> Array:
        return self.columns[WAITING, user_class]

    def count(self, event: Event, user_class: int | None = None) -> Array:
        return self.columns[COUNTS[event], user_class]

    def records(self, event: Event, user_class: int | None = None) -> bool:
        return (COUNTS[event], user_class) in self.columns

    def shift(self, event: Event) -> float:
        """An event moves the mean queue of its own interval by half a user."""
        return {Event.ADMISSION: -0.5, Event.COMPLETION: 0.5}.get(event, 0.0)


def read(settings: Fit, places: Places) -> Records:
    file = RecordFile(settings, places, STANDARD)
    file.require("time", hint=". A log with a row per user goes under `log`")
    cells = file.read(["time"])
    # A row with no time, or with another's, is no edge of an interval.
    _, rows = np.unique(cells["time"], return_index=True)
    rows = rows[~np.isnan(cells["time"][rows])]
    if len(rows) < 3:
        raise file.error("needs at least three rows with different times")
    times, at_rows = cells["time"][rows], {key: x[rows] for key, x in by_class(file, cells).items()}
    reading = settings.lengths or _reading(at_rows)
    counted = slice(1, None) if reading == "end" else slice(-1)
    columns = _per_interval(at_rows, reading, counted)

    remarks = [f"Each row is read as {_READINGS[reading]}; `fit.lengths` changes that."]
    faults = _faults(at_rows, columns, np.diff(times), reading, remarks)
    has_no_time = np.ones(len(cells["time"]), bool)
    has_no_time[rows] = False
    by_row = {reason: np.zeros_like(has_no_time) for reason in faults}
    for reason, has_it in faults.items():
        by_row[reason][rows[counted]] = has_it
    possible, impossible = sift(file, {"with no time of its own": has_no_time} | by_row)

    start, end = cells.get("start", max(times[0], 0.0)), cells.get("end", np.inf)
    kept = possible[rows[counted]] & (times[:-1] >= max(start, 0.0 if file.is_plain else start))
    if not (kept := kept & (times[1:] <= end)).any():
        raise file.error("has no interval after its start and before its end")
    columns = {key: column[kept] for key, column in columns.items()}
    quotes = None
    if {("queue", None), ("price", None)} <= columns.keys():
        quotes = Quotes(*(at_rows[name, None][counted][kept] for name in ("queue", "price")))
    history = IntervalHistory(
        starts=times[:-1][kept] - (0.0 if file.is_plain else start),
        lengths=np.diff(times)[kept],
        queue=columns.get(("queue", None)),
        price=columns.get(("price", None)),
        quotes=quotes,
        classes=1 + max(each for _, each in columns if each is not None),
        step=float(np.median(np.diff(times))),
        columns=columns,
    )
    source = described(file, len(possible), history, impossible, columns[WAITING, None][-1])
    return Records(history, source, True, remarks)


def _imbalance(at_rows: Columns, reading: str) -> Array:
    """The change of the waiting queue that the counts leave unexplained, in each interval."""
    arrivals, admissions, exits = (at_rows[name, None] for name in COUNTS[:3])
    net = arrivals - admissions - exits
    return np.diff(at_rows[WAITING, None]) - (net[1:] if reading == "end" else net[:-1])


def _reading(at_rows: Columns) -> str:
    """Users come whole, and the counts explain the queues' changes in only one alignment."""
    if (at_rows[WAITING, None] % 1 > 0).mean() > 0.1:
        return "mean"
    return min(("start", "end"), key=lambda x: np.nansum(abs(_imbalance(at_rows, x))))


def _per_interval(at_rows: Columns, reading: str, counted: slice) -> Columns:
    """Queues at single moments are averaged by the trapezoidal rule."""
    columns = {key: column[counted] for key, column in at_rows.items()}
    if reading == "mean":
        return columns
    for (name, user_class), column in at_rows.items():
        if name in (WAITING, "queue"):
            columns[name, user_class] = (column[:-1] + column[1:]) / 2
    if ("queue", None) in columns:
        implied = columns["admissions", None] - np.diff(at_rows["queue", None])
        columns.setdefault(("completions", None), implied)
    return columns


def _faults(
    at_rows: Columns, columns: Columns, lengths: Array, reading: str, remarks: list[str]
) -> dict[str, Array]:
    values = np.array([*columns.values()])
    faults = {
        "with an empty cell at either end": np.isnan(values).any(axis=0),
        "with a negative count, queue or price": (values < 0).any(axis=0),
    }
    is_unbalanced = abs(_imbalance(at_rows, reading)) > 1e-6
    if reading != "mean" and is_unbalanced.mean() < 0.2:
        return faults | {"whose counts do not add up to the change of the queue": is_unbalanced}
    if reading != "mean":
        remarks.append(
            f"In {is_unbalanced.mean():.0%} of the intervals, arrivals less admissions and exits "
            "is not the change of the waiting queue. Check that these are counts, and not rates."
        )
    return faults | {"beside a gap in the times": lengths > 1.5 * np.median(lengths)}

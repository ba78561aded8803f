"""`model.demand.logs`, from files of arrivals or counts to a trace of steps."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from fairsurge._readers.messages import shown, suggestion
from fairsurge._readers.timestamps import NANOSECONDS, unit_name
from fairsurge._spec import limits, log_clock, log_file, log_warnings, steps
from fairsurge._spec.base import Positive, Refusal, Section, choice
from fairsurge._spec.demand import DEMAND, MIXED_CLASSES, RATE_COLUMNS, mixes_classes
from fairsurge._spec.log_file import Log, Rows
from fairsurge._spec.merging import LOGS, Data, is_frame
from fairsurge._spec.places import Places
from fairsurge._spec.problems import blaming
from fairsurge._spec.rates import TraceColumns
from fairsurge._spec.steps import Steps

_FINEST = 1e-9  # a smaller share of the logs' length is lost in the rounding of their times

Series = np.ndarray | Steps  # the sorted times of single arrivals, or counts as rates


def _entries(logs: Any) -> dict[str, Any]:
    if not isinstance(logs, dict) or not any(log is not None for log in logs.values()):
        example = "K_U: {file: requests.csv, time: COLUMN}"
        raise ValueError(f"expected a log for K_R or K_U, as in `{example}`, got {shown(logs)}")
    logs = {name: log for name, log in logs.items() if log is not None}
    for name in logs:
        if name not in RATE_COLUMNS:
            hint = suggestion(name, RATE_COLUMNS[:4])
            if name in Log.model_fields:
                hint = f"it belongs under K_R or K_U, as in K_U: {{{name}: ...}}"
            raise Refusal((name,), f"unknown key; {hint}")
    if mixes_classes(logs):
        raise Refusal(("K_R",), MIXED_CLASSES)
    # A bare file gets the error that lists its columns.
    ordered = ((name, logs[name]) for name in RATE_COLUMNS if name in logs)
    return {name: {"file": x} if isinstance(x, str) or is_frame(x) else x for name, x in ordered}


class Logs(Section):
    """The keys of `demand` that say how logs become a trace."""

    logs: Annotated[dict[str, Log], BeforeValidator(_entries)]
    time_unit: Annotated[str, BeforeValidator(unit_name)] | None = None
    bin: Positive | None = None
    after: Annotated[str, BeforeValidator(choice(("nobody", "mean")))] = "nobody"

    @property
    def seconds_per_unit(self) -> float | None:
        return NANOSECONDS[self.time_unit] / 1e9 if self.time_unit else None

    @model_validator(mode="after")
    def _keys_have_a_use(self) -> Self:
        for name, log in self.logs.items():
            if log.interval and log.count is None:
                message = "goes with `count`; single arrivals are counted in bins of demand.bin"
                raise Refusal(("logs", name, "interval"), message)
            if log.burst_above is not None and name == "K_U":
                message = "splits a log of all demand; give that log as K_R"
                raise Refusal(("logs", name, "burst_above"), message)
        return self


def inline(model: Data, places: Places) -> None:
    """Replace the logs by their trace, and fill in the keys that they give a default."""
    demand = model["demand"]
    if demand.get("trace") is not None:
        raise places.error(LOGS, "give `logs` or a `trace`, not both")
    if str(demand.get("interpolation") or "steps").strip().lower() != "steps":
        raise places.error((*DEMAND, "interpolation"), "must be steps, to keep the logs' arrivals")
    with blaming(*DEMAND):
        given = Logs.model_validate({key: demand.pop(key, None) for key in Logs.model_fields})
    parts = _columns(given, _steps(given, places), places)
    means = {name: each[0].mean for name, each in parts.items() if name != "K_U"}
    if given.after == "mean":
        parts |= {name: [parts[name][0]._replace(after=mean)] for name, mean in means.items()}
    demand["trace"] = trace = _trace(parts)
    if not all(np.isfinite(column).all() for column in trace.arrays.values()):
        raise places.error(LOGS, "their rates are too large to compute with; check the counts")
    if isinstance(calm := demand.get("calm") or "mean", dict):
        demand["calm"] = means | calm
    elif means and str(calm).strip().lower() == "mean":
        demand["calm"] = means
    for key, default in {"horizon": float(trace.arrays["time"][-1]), "R0": 0, "q0": 0}.items():
        if model.get(key) is None:
            model[key] = default


def _steps(given: Logs, places: Places) -> list[Steps]:
    """Each log as rates."""
    has_unit = given.time_unit is not None
    logs = [log_file.read(name, log, places, has_unit) for name, log in given.logs.items()]
    clock = log_clock.elapsed(logs, given.time_unit, places)
    series = [_series(rows, clock.pop(0), places) for rows in logs]
    arrivals = [each for each in series if isinstance(each, np.ndarray)]
    width = given.bin
    if width is None and arrivals:
        width = steps.default_width(arrivals, given.seconds_per_unit)
        if width is None:
            message = "missing; the arrivals are all at one time, so state how long that lasts"
            raise places.error((*DEMAND, "bin"), message)
    if (found := _within_limit(series, width, may_merge=given.bin is not None)) is None:
        raise places.error((*DEMAND, "bin"), _too_many(series, width, given.seconds_per_unit))
    for rows, each in zip(logs, series, strict=True):
        if width and isinstance(each, np.ndarray):
            for message in log_warnings.of_arrivals(rows, each, width):
                places.warn(rows.path, message)
    for message in log_warnings.of_spans(found, list(given.logs)):
        places.warn(LOGS, message)
    return found


def _series(rows: Rows, times: np.ndarray, places: Places) -> Series:
    rows.times.values = np.empty(0)  # the clock has replaced them, and they can be large
    if rows.counts is None:
        times.sort()
        return times
    (times, counts), rows.counts = steps.added_up(times, rows.counts), None
    if len(times) == 1 and rows.log.interval is None:
        message = "missing; the log has only one time, so state how long its count lasts"
        raise places.error((*rows.path, "interval"), message)
    if rows.log.interval and rows.log.interval < _FINEST * times[-1]:
        message = f"must be at least a billionth of the logs' length, {times[-1]:.9g}"
        raise places.error((*rows.path, "interval"), message)
    for message in log_warnings.of_counts(rows, times):
        places.warn(rows.path, message)
    return steps.from_counts(times, counts, rows.log.interval)


def _end(each: Series) -> float:
    return float(each.edges[-1] if isinstance(each, Steps) else each[-1])


def _within_limit(
    series: Sequence[Series], width: float | None, may_merge: bool
) -> list[Steps] | None:
    """The logs as rates, or None if no trace can hold them.

    Beside single arrivals, which the bin is for, counts are merged only if they are too many.
    """
    if width is not None and width < _FINEST * max(map(_end, series)):
        return None
    found = [x if isinstance(x, Steps) else steps.from_arrivals(x, width or 1) for x in series]
    are_counts = [isinstance(each, Steps) for each in series]
    if width and may_merge and (all(are_counts) or not _fits(found)):
        pairs = zip(found, are_counts, strict=True)
        found = [steps.merged(each, width) if is_counts else each for each, is_counts in pairs]
    return found if _fits(found) else None


def _fits(found: Sequence[Steps]) -> bool:
    if any(len(each.edges) > limits.TRACE_ROWS for each in found):
        return False
    return len(steps.common_edges(found)) <= limits.TRACE_ROWS


def _too_many(series: Sequence[Series], width: float | None, seconds_per_unit: float | None) -> str:
    longest = max(_end(x) - (x.edges[0] if isinstance(x, Steps) else x[0]) for x in series)
    widths = steps.round_widths(max(longest / limits.TRACE_ROWS, width or 0), seconds_per_unit)
    enough = next(each for each in widths if _within_limit(series, each, may_merge=True))
    return (
        f"the logs make more than the limit of {limits.TRACE_ROWS:,} rows of a trace; "
        f"under `demand`, write:\n    bin: {enough:.9g}"
    )


def _columns(given: Logs, found: Sequence[Steps], places: Places) -> dict[str, list[Steps]]:
    """The rates that add up to each column."""
    parts: dict[str, list[Steps]] = {}
    for (name, log), each in zip(given.logs.items(), found, strict=True):
        if (level := log.burst_above) is not None:
            if level >= (peak := each.rates.max()):
                message = f"leaves no burst: the log's highest rate is {peak:.6g}"
                raise places.error((*LOGS, name, "burst_above"), message)
            bursts = each._replace(rates=(each.rates - level).clip(min=0))
            parts.setdefault("K_U", []).append(bursts)
            each = each._replace(rates=each.rates.clip(max=level))
        parts.setdefault(name, []).append(each)
    return parts


def _trace(parts: dict[str, list[Steps]]) -> TraceColumns:
    """The last row is at the logs' end. Any other that changes no rate is left out."""
    times = steps.common_edges([each for column in parts.values() for each in column])
    names = [name for name in RATE_COLUMNS if name in parts]
    rates = np.array([sum(each.at(times) for each in parts[name]) for name in names])
    kept = np.r_[True, np.diff(rates)[:, :-1].any(axis=0), True]
    return TraceColumns({"time": times[kept], **dict(zip(names, rates[:, kept], strict=True))})

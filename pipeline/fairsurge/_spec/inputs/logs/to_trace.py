"""From the logs that a spec names to its trace."""

from collections.abc import Sequence

import numpy as np

from fairsurge._readers.places import Places
from fairsurge._spec.inputs.logs import clock, entry, steps, suspicions
from fairsurge._spec.inputs.logs.entry import Rows
from fairsurge._spec.inputs.logs.row_limit import FINEST, Series, too_many, within_limit
from fairsurge._spec.inputs.logs.settings import Logs
from fairsurge._spec.inputs.logs.steps import Steps
from fairsurge._spec.inputs.merging import LOGS, Data
from fairsurge._spec.sections.demand import DEMAND, RATE_COLUMNS
from fairsurge._spec.sections.problems import blaming
from fairsurge._spec.sections.rates import TraceColumns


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
    logs = [entry.read(name, log, places, has_unit) for name, log in given.logs.items()]
    elapsed = clock.elapsed(logs, given.time_unit, places)
    series = [_series(rows, elapsed.pop(0), places) for rows in logs]
    arrivals = [each for each in series if isinstance(each, np.ndarray)]
    width = given.bin
    if width is None and arrivals:
        width = steps.default_width(arrivals, given.seconds_per_unit)
        if width is None:
            message = "missing; the arrivals are all at one time, so state how long that lasts"
            raise places.error((*DEMAND, "bin"), message)
    if (found := within_limit(series, width, may_merge=given.bin is not None)) is None:
        raise places.error((*DEMAND, "bin"), too_many(series, width, given.seconds_per_unit))
    for rows, each in zip(logs, series, strict=True):
        if width and isinstance(each, np.ndarray):
            for message in suspicions.of_arrivals(rows, each, width):
                places.warn(rows.path, message)
    for message in suspicions.of_spans(found, list(given.logs)):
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
    if rows.log.interval and rows.log.interval < FINEST * times[-1]:
        message = f"must be at least a billionth of the logs' length, {times[-1]:.9g}"
        raise places.error((*rows.path, "interval"), message)
    for message in suspicions.of_counts(rows, times):
        places.warn(rows.path, message)
    return steps.from_counts(times, counts, rows.log.interval)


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

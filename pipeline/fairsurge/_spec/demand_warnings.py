"""Measured demand under which other users would arrive than those who were measured."""

from collections.abc import Iterator

import numpy as np

from fairsurge._readers.places import KeyPath, Places
from fairsurge._spec.inputs.merging import LOGS, TRACE, Data
from fairsurge._spec.sections.demand import DEMAND, Demand
from fairsurge._spec.values import Values

Warnings = Iterator[tuple[KeyPath, str]]

_HORIZON = ("model", "horizon")
_ALWAYS_RESOLVED = ("interpolation", "scale", "scale_R")


def warn(written: Data, v: Values, places: Places) -> None:
    """`written` is the `demand` section as it stood before loading."""
    if (demand := v.model.demand) is None or _is_resolved(written, places):
        return
    written = {key: value for key, value in written.items() if value is not None}
    if "logs" in written:
        found = [*_span_of_logs(demand, written, v, places), *_additions(demand, v, places)]
    else:
        found = [*_endless_burst(demand, v), *_counts_as_rates(demand, written)]
    for path, message in [*found, *_burst_without_window(v)]:
        places.warn(path, message)


def _is_resolved(written: Data, places: Places) -> bool:
    """Whether this is a stored spec, such as best.yaml, whose warnings were given when it was made.

    Such a spec states every default beside its trace's columns and its horizon.
    """
    if any(written.get(key) is None for key in (*_ALWAYS_RESOLVED, "trace")):
        return False
    paths = [TRACE, _HORIZON, (*DEMAND, "interpolation")]
    is_file = isinstance(written["trace"], str)
    return not is_file and len({places[path].source for path in paths}) == 1


def _span_of_logs(demand: Demand, written: Data, v: Values, places: Places) -> Warnings:
    end, horizon = float(demand.times[-1]), v["horizon"].max()
    has_responsive = any(name.startswith("K_R") for name in demand.trace)
    if "after" in written and not has_responsive:
        yield (*DEMAND, "after"), "has no effect: no log gives responsive demand"
    if horizon < end and "horizon" not in v.varied and places.is_inherited(_HORIZON, LOGS):
        yield (
            _HORIZON,
            f"{horizon:.9g} cuts the logs short, which end at {end:.9g}; "
            "to run them whole, write `horizon: null` under `model`, beside them",
        )
    elif v.burst_is_traced and (v.window()[1] >= v["horizon"]).all():
        after = ", and `after: mean` under `demand`" * (has_responsive and "after" not in written)
        later = float(f"{2 * end:.2g}")
        yield (
            LOGS,
            f"the burst runs up to the horizon, {horizon:.9g}, which leaves no time to recover; "
            f"to measure recovery, write `horizon: {later:.9g}` under `model`{after}",
        )
    elif horizon > end and has_responsive and "after" not in written:
        yield (
            _HORIZON,
            f"the logs end at {end:.9g}, and bring nobody from then to the horizon, {horizon:.9g}; "
            "under `demand`, write `after: mean` to hold responsive demand at its mean, "
            "or `after: nobody`",
        )


def _additions(demand: Demand, v: Values, places: Places) -> Warnings:
    """Users whom the model adds to those of the logs."""
    if "K_R" in demand.trace and (classes := v.model.classes) > 1 and demand.scale_R == 1:
        yield (
            (*LOGS, "K_R"),
            f"each of the {classes} classes gets all of this log's arrivals; give each its own "
            f"log, as K_R[0] and so on, or share this one with `scale_R: {1 / classes:.9g}`",
        )
    is_inherited = places.is_inherited(("model", "K_U"), LOGS)
    if v.model.K_U and not v.burst_is_traced and "K_U" not in v.varied and is_inherited:
        yield (
            ("model", "K_U"),
            "adds a burst that is not in the logs; beside them, state K_U to keep it, "
            "or write `K_U: null`, `burst_start: null` and `burst_end: null` to do without",
        )


def _endless_burst(demand: Demand, v: Values) -> Warnings:
    if not v.burst_is_traced:
        return
    last, rate, horizon = demand.times[-1], demand.trace.arrays["K_U"][-1], v["horizon"].max()
    if (users := rate * v["demand.scale"].max() * (horizon - last)) > 0:
        yield (
            TRACE,
            f"its last row holds K_U = {rate:.9g} from time {last:.9g} to the horizon, which adds "
            f"{users:,.{0 if users >= 10 else 2}f} unresponsive users; "
            "add a row with K_U = 0 where the data end",
        )


def _counts_as_rates(demand: Demand, written: Data) -> Warnings:
    """Whole numbers that vary, at even times other than one unit apart."""
    has_timestamps = "time_unit" in written
    if len(widths := np.diff(demand.times)) < (3 if has_timestamps else 10):
        return
    usual = np.median(widths)
    is_even = np.isclose(widths, usual, rtol=1e-6, atol=0).mean() >= 0.8
    rates = {name: x for name, x in demand.trace.arrays.items() if name != "time"}
    if not is_even or np.isclose(usual, 1) or (usual < 1 and not has_timestamps):
        return
    if any((x % 1).any() for x in rates.values()):
        return
    for name, x in rates.items():
        scale = "scale" if name == "K_U" else "scale_R"
        if len(np.unique(x)) >= 4 and scale not in written:
            file = written["trace"] if isinstance(written["trace"], str) else "FILE"
            logs = (f'      {x}: {{file: {file}, time: time, count: "{x}"}}' for x in rates)
            yield (
                TRACE,
                f"{name} is read as arrivals per unit of time, but whole numbers {usual:.9g} units "
                f"apart look like counts per row. If they are rates, state `{scale}: 1`. If they "
                "are counts, write in place of `trace`:\n    logs:\n" + "\n".join(logs),
            )
            return


def _burst_without_window(v: Values) -> Warnings:
    if v.window_is_whole_run and v["K_U"].any():
        yield ("model", "K_U"), "lasts the whole run, since burst_start and burst_end are not given"

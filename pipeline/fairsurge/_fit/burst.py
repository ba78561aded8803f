"""When the burst began and ended, if the spec does not say."""

import numpy as np
from scipy.special import gammaincinv

from fairsurge._fit.forms import number_or
from fairsurge._fit.inference.estimates import Inferred
from fairsurge._fit.inference.profile import Z
from fairsurge._fit.records.history import Event, History, U
from fairsurge._fit.wanted import WINDOW
from fairsurge._readers.places import Places
from fairsurge._spec.inputs.forms import Data


def fill_window(
    model: Data, history: History, heads: set[str], places: Places
) -> dict[str, Inferred]:
    """Set the ends that are missing or to be estimated. Return those that the records show."""
    if not (open_ends := [key for key in WINDOW if key in heads or model.get(key) is None]):
        return {}
    if model.get("burst_period") is not None or model.get("burst_decay"):
        message = "can be estimated only for one constant burst; give it a value"
        raise places.error(("model", open_ends[0]), message)
    seen = {key: end for key, end in _ends(history).items() if key in open_ends}
    whole_run = {"burst_start": 0.0, "burst_end": model.get("horizon") or history.end}
    model |= {key: whole_run[key] for key in open_ends if model.get(key) is None}
    model |= {key: end.value for key, end in seen.items()}
    if "burst_end" in seen and number_or(model.get("horizon"), np.inf) < model["burst_end"]:
        places.warn(
            ("model", "horizon"), "comes before the burst's end; the records' end replaces it"
        )
        model["horizon"] = history.end
    return seen


def _ends(history: History) -> dict[str, Inferred]:
    """The burst reaches beyond its first and last arrivals, by the time that those took to come."""
    counts = history.count(Event.ARRIVAL, U)
    if len(spans := np.flatnonzero(counts)) == 0:
        return {}
    (earliest, first), (last, latest) = history.when(spans[0]), history.when(spans[-1])
    if len(spans) < 3:
        middle = (earliest + latest) / 2
        first, last, rate = (
            middle,
            middle,
            counts.sum() / (latest - earliest or history.lengths.sum()),
        )
    else:
        rate = counts[spans[1:-1]].sum() / (last - first)

    def end(edge: float, side: int, count: float) -> Inferred:
        near, far = gammaincinv(count, [0.025, 0.975]) / rate
        beyond = np.array([count / rate, near - history.step, far + history.step])
        value, *ends = np.clip(edge + side * beyond, history.start, history.end).tolist()
        return Inferred(value, (min(ends), max(ends)), (max(ends) - min(ends)) / (2 * Z))

    found = end(first, -1, float(counts[spans[0]])), end(last, 1, float(counts[spans[-1]]))
    return dict(zip(WINDOW, found, strict=True))

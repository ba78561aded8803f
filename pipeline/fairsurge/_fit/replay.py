"""The observed queues over a stretch of the records, and the model that should reproduce them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fairsurge._fit.records.history import Event, History, U
from fairsurge._json import standard
from fairsurge._model.arrays import Array
from fairsurge._model.arrivals import arrived
from fairsurge._model.parameters import Parameters
from fairsurge._spec import Spec

_TIMES = 201
_MOST_EVENTS = 40_000  # a longer stretch would look like noise, and take long to simulate
_FEWEST_SPANS = 20
_BURST = ("K_U", "burst_start", "burst_end", "burst_period", "burst_count", "burst_decay")


@dataclass
class Replay:
    """Queues are in the model's users, and `times` count from `start`."""

    start: float
    times: list[float]
    waiting: list[float]
    queue: list[float] | None
    scale: float
    model: dict[str, Any]  # the fitted one, from the observed state at `start`


def replay(spec: Spec, m: Parameters, history: History, scale: float) -> Replay:
    first, last = _stretch(history)
    start, end = history.starts[first], history.starts[last] + history.lengths[last]
    times = np.linspace(start, end, _TIMES)
    spans = (np.searchsorted(history.starts, times, "right") - 1).clip(first, last)
    waiting = np.array([history.waiting(each)[spans] for each in history.user_classes]) / scale
    queue = None if history.queue is None else history.queue[spans] / scale

    responsive = waiting[:-1, 0]
    if spec.classes > history.classes:  # a mixture's users are not told apart
        responsive = responsive.sum() * m.K_R[:, 0] / m.K_R.sum()
    model = {key: x for key, x in spec.resolved()["model"].items() if key not in _BURST}
    model |= {"R0": responsive.tolist(), "U0": waiting[U, 0], "horizon": end - start}
    model |= {} if queue is None else {"q0": min(queue[0], m.cap[0])}
    model |= _demand(m, times)
    if spec.model.alpha.fixed_points:  # that form would follow the new demand
        model["alpha"] = {"coefficients": m.alpha.terms[:, 0, 0].tolist()}
    return Replay(
        start=float(start),
        times=np.linspace(0, end - start, _TIMES).tolist(),
        waiting=waiting.sum(axis=0).tolist(),
        queue=None if queue is None else queue.tolist(),
        scale=scale,
        model=standard(model),
    )


def _stretch(history: History) -> tuple[int, int]:
    """The first and the last span. Long records are shown from a little before their burst."""
    spans = len(history.starts)
    length = min(spans, max(_FEWEST_SPANS, int(spans * _MOST_EVENTS / max(history.events, 1))))
    burst = int((history.count(Event.ARRIVAL, U) > 0).argmax())
    first = int(np.clip(burst - length // 5, 0, spans - length))
    return first, first + length - 1


def _demand(m: Parameters, times: Array) -> dict[str, Any]:
    """On the stretch's own clock. Demand that is not one constant burst becomes a trace."""
    start, end = times[0], times[-1]
    if m.trace is None and m.pulse_period is None:
        first, last = np.clip([m.burst_start[0], m.burst_end[0]], start, end) - start
        window = (first, last) if first < last else (0.0, end - start)
        return {"K_U": m.K_U[0] * (first < last), "burst_start": window[0], "burst_end": window[1]}
    counts = arrived(m, times[:-1], times[1:])
    trace = {"time": times[:-1] - start, "K_U": counts.U / np.diff(times)}
    trace |= {f"K_R[{i}]": each / np.diff(times) for i, each in enumerate(counts.R)}
    return {"demand": {"trace": trace, "window": [0, end - start], "scale": 1}}

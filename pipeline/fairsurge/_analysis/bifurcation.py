"""How the fixed points depend on one parameter."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from fairsurge._analysis.assumed_rates import peak_models
from fairsurge._analysis.kink_names import kink_within, named_kinks
from fairsurge._analysis.local_stability import describe_points, load_folds, load_of
from fairsurge._equilibria.fixed_points import fixed_points
from fairsurge._json import OPTIONAL
from fairsurge._model.arrays import Array
from fairsurge._model.parameters import Parameters
from fairsurge._spec import Spec, keys
from fairsurge._spec.sections.analysis import Bifurcation

_SCAN = 4001  # values at which changes are looked for
_KEPT = 10  # branches keep one in so many of them
_PRECISION = 1e-11  # of an event's position, relative

# For each fixed point, lowest first: (q, stable, on_cap). None if the model is invalid.
Sample = list[tuple[float, bool, bool]] | None


@dataclass(frozen=True)
class Branch:
    value: list[float]  # of the parameter
    q: list[float]
    stable: bool
    on_cap: bool


@dataclass(frozen=True)
class Event:
    value: float
    kind: str  # fold, escape, cap or stability
    q: float
    kink: str | None
    period: float | None = field(
        default=None, metadata=OPTIONAL
    )  # at a Hopf bifurcation, that of small oscillations


@dataclass(frozen=True)
class Diagram:
    from_: float
    to: float
    spacing: str
    parameter: str
    load: str
    model_value: float | tuple[float, ...] | None  # as the spec states it
    branches: list[Branch]
    events: list[Event]


def bifurcation(spec: Spec, m: Parameters, request: Bifurcation) -> Diagram:
    """Branches of fixed points, and the events between them."""

    def models(values: Array) -> tuple[Parameters, Array]:
        return peak_models(spec, {request.parameter: np.asarray(values, float)})

    def sample(values: Array) -> dict[float, Sample]:
        some, valid = models(values)
        samples: dict[float, Sample] = dict.fromkeys(values.tolist())
        if valid.any():
            found = fixed_points(some, load_of(some, request.load))
            for k, value in enumerate(values[valid].tolist()):
                columns = (column[: found.count[k], k].tolist() for column in found[1:])
                samples[value] = list(zip(*columns, strict=True))
        return samples

    scan = request.at(np.linspace(0, 1, _SCAN))
    kept = set(scan[::_KEPT].tolist())
    floor = scan[1] - scan[0]  # next to 0, precision cannot be relative
    if request.parameter == "K_U":
        # These folds are known exactly, so no window between two of them is too narrow to find.
        loads = [(a.K_U + b.K_U) / 2 for a, b in pairwise(load_folds(m, []))]
        scan = np.union1d(scan, np.clip(loads, request.low, request.high))
    samples = _refined(sample, scan, floor)
    if not any(points is not None for points in samples.values()):
        raise spec.error(("analysis", "bifurcation"), "no value in this range gives a valid model")

    runs = _runs(samples, floor)
    events = []
    for (*_, left), (right, *_) in pairwise(runs):
        before, after = samples[left], samples[right]
        if before is not None and after is not None:
            fuller = left if len(before) > len(after) else right
            one, value = models([fuller])[0], (left + right) / 2
            events.append(_event(spec, one, request.load, value, before, after))
    return Diagram(
        from_=request.low,
        to=request.high,
        spacing=request.spacing,
        parameter=request.parameter,
        load=request.load,
        model_value=keys.value(spec.model, request.parameter),
        branches=[branch for run in runs for branch in _branches(run, samples, kept)],
        events=events,
    )


def _pattern(points: Sample) -> list[tuple[bool, bool]] | None:
    return None if points is None else [(stable, on_cap) for _, stable, on_cap in points]


def _width(a: float, b: float, floor: float) -> float:
    """The distance from a to b, in units of the precision sought."""
    return (b - a) / (_PRECISION * max(abs(a), abs(b), floor))


def _refined(
    sample: Callable[[Array], dict[float, Sample]], values: Array, floor: float
) -> dict[float, Sample]:
    """Samples that close in on each change of pattern.

    Counts are exact, so this finds folds on kinks, where Newton's method has nothing to follow.
    """
    samples: dict[float, Sample] = {}
    while len(values):
        samples = dict(sorted((samples | sample(values)).items()))
        cells = [
            np.linspace(a, b, 17)[1:-1]
            for a, b in pairwise(samples)
            if _width(a, b, floor) > 1 and _pattern(samples[a]) != _pattern(samples[b])
        ]
        values = np.ravel(cells)
    return samples


def _runs(samples: dict[float, Sample], floor: float) -> list[list[float]]:
    """The values, grouped by pattern. A pattern that holds only on an event itself is left out."""
    changes = [b for a, b in pairwise(samples) if _pattern(samples[a]) != _pattern(samples[b])]
    values = np.array(list(samples))
    runs: list[list[float]] = []
    for run in np.split(values, np.searchsorted(values, changes)):
        if _width(run[0], run[-1], floor) > 4:
            if runs and _pattern(samples[runs[-1][-1]]) == _pattern(samples[run[0]]):
                runs[-1] += run.tolist()
            else:
                runs.append(run.tolist())
    return runs


def _event(spec: Spec, m: Parameters, load: str, value: float, before: list, after: list) -> Event:
    """What happens between two close samples. `m` is the model with more fixed points."""
    fewer, more = (np.array([q for q, *_ in side]) for side in sorted((before, after), key=len))
    lost = len(more) - len(fewer)
    if lost:
        # A single point can only leave by way of infinite waiting queues.
        kind = "escape" if lost % 2 else "fold"
        spans = (np.arange(k, k + lost) for k in range(len(fewer) + 1))
        q = more[min(spans, key=lambda span: abs(np.delete(more, span) - fewer).sum())]
    else:
        a, b = next((a, b) for a, b in zip(before, after, strict=True) if a[1:] != b[1:])
        kind, q = "cap" if a[2] != b[2] else "stability", np.array([a[0], b[0]])
    kink = kink_within(named_kinks(spec, m), q.min(), q.max())
    # On a kink the eigenvalues jump across the axis, so no frequency belongs to the event.
    period = _period(m, load, q.mean()) if kind == "stability" and not kink else None
    return Event(value, kind, float(q.mean()), kink, period=period)


def _period(m: Parameters, load: str, q: float) -> float | None:
    point = min(describe_points(m, load_of(m, load), []), key=lambda point: abs(point.q - q))
    frequency = abs(float(point.eigenvalues[0, 1]))
    return 2 * np.pi / frequency if frequency else None


def _branches(run: list[float], samples: dict[float, Sample], kept: set[float]) -> list[Branch]:
    values = sorted({run[0], run[-1], *kept.intersection(run)})
    rows = zip(*(samples[value] or [] for value in values), strict=True)
    return [Branch(values, [q for q, *_ in row], *row[0][1:]) for row in rows]

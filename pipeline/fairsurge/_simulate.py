"""One model, or a list of variants of it, as a Dataset."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from fairsurge import _evaluate, _progress, _reliance
from fairsurge._columns import columns_of
from fairsurge._model.variables import STATUS_ATTRIBUTES
from fairsurge._population import announce, approximation
from fairsurge._simulators.stochastic.variables import UNDEFINED
from fairsurge._spec import Spec, SpecLike, load
from fairsurge._spec.build import single
from fairsurge._spec.sections.model import CHOICES

_INTERVALS, _MOST_TIMES_OF_RUNS, _BRIEF = (1000, 200, 100, 10), 200_000, 0.02


def simulate(spec: SpecLike, *, progress: bool = True) -> xr.Dataset:
    """The Dataset that `fairsurge.simulate` returns, with no file written."""
    spec = load(spec)
    m, runs = single(spec), _evaluate.runs_of(spec)
    timed = spec
    if spec.trajectories is None:
        # Many runs get fewer times, which would otherwise take most of the work and the memory.
        count = next((n for n in _INTERVALS if n * len(runs or [0]) <= _MOST_TIMES_OF_RUNS), 1)
        even = np.arange(count + 1) * m.horizon / count
        edges = np.r_[m.burst_start, m.burst_end, m.horizon]
        length = (m.burst_end - m.burst_start)[0]
        if m.trace is not None and length < _BRIEF * m.horizon[0]:
            # A long trace's burst could fall between two times.
            end = min(m.burst_end[0] + length, m.horizon[0])
            edges = np.r_[edges, np.linspace(m.burst_start[0], end, count // 10)[1:-1]]
        apart = (abs(even[:, None] - edges) > 1e-9 * m.horizon).all(axis=1)
        times = np.union1d(even[apart], edges)
        timed = spec.model_copy(update={"trajectories": tuple(times.tolist())})
    announce(timed, {})
    _reliance.warn(spec)
    with _progress.display(progress):
        results = _evaluate.evaluate_single(timed, runs)
    dataset = _dataset(timed, results, ()).assign_attrs(_evaluate.attributes(spec))
    if "episode" in dataset.dims:
        return dataset.assign_coords(episode=np.arange(dataset.sizes["episode"]))
    return dataset


def evaluate(
    spec: SpecLike, values: Mapping[str, ArrayLike], *, progress: bool = True
) -> xr.Dataset:
    """Evaluate many variants of the spec's model at once, along the dimension `point`.

    Args:
        spec: A `Spec`, a `Model`, the path of a YAML spec, or the same as a mapping.
        values: Model keys, such as `q_m` or `price.knots[1][1]`, each with a list, an array or a
            Series of one length, or with one value for all points.
        progress: Say on stderr how far the work is, if it takes over a few seconds.

    Returns:
        The outcomes of a sweep. A point with impossible parameters is flagged in `status`. With a
        `population` section they also have the dimension `run`, and all points share their random
        numbers.

    Examples:
        >>> loads = fairsurge.evaluate("sweeps/published.yaml", {"K_U": [2, 3, 4]})
        >>> loads.revenue.sizes["point"]
        3
    """
    columns = columns_of(values)
    spec = load(spec, evaluated=columns)
    announce(spec, columns)
    with _progress.display(progress):
        results = _evaluate.evaluate_columns(spec, columns, runs=_evaluate.runs_of(spec))
    coords = {"point": np.arange(len(results["status"]))} | {
        key: column.astype(object) if key in CHOICES else column for key, column in columns.items()
    }
    dataset = _dataset(spec, results, ("point",)).assign_attrs(_evaluate.attributes(spec))
    return dataset.assign_coords({key: ("point", column) for key, column in coords.items()})


def _dataset(spec: Spec, results: Mapping[str, np.ndarray], dims: tuple[str, ...]) -> xr.Dataset:
    runs = _evaluate.runs_of(spec)
    variables: dict[str, Any] = {
        v.name: ((*dims, *v.dims), results[v.name], v.attributes)
        for v in _evaluate.variables(spec, results.keys(), runs)
    }
    variables["status"] = (dims, results["status"], STATUS_ATTRIBUTES)
    attributes = {"backend": _evaluate.backend(spec, runs)}
    if label := approximation(spec):
        attributes["approximation"] = label
    for name in UNDEFINED & variables.keys() if runs else ():
        variables[name][2]["comment"] = "not computed under noise; see clearing_time"
    return xr.Dataset(variables, _evaluate.inner_coords(spec, runs), attributes)

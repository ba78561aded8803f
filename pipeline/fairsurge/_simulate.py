"""One model, or a list of variants of it, as a Dataset."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from fairsurge import _evaluate
from fairsurge._core.build import single
from fairsurge._core.outcomes import STATUS_ATTRIBUTES
from fairsurge._errors import SpecError
from fairsurge._spec import Source, Spec, keys, load
from fairsurge._spec.model import CHOICES
from fairsurge._spec.points import as_array

_DEFAULT_INTERVALS = 1000


def simulate(spec: Source) -> xr.Dataset:
    """Run the spec's model, and return its outcomes and trajectories.

    The times are the spec's `trajectories`, or else an even grid with the burst's edges added.
    """
    spec = load(spec)
    m = single(spec)
    timed = spec
    if spec.trajectories is None:
        even = np.arange(_DEFAULT_INTERVALS + 1) * m.horizon / _DEFAULT_INTERVALS
        edges = np.r_[m.burst_start, m.burst_end, m.horizon]
        apart = (abs(even[:, None] - edges) > 1e-9 * m.horizon).all(axis=1)
        times = np.union1d(even[apart], edges)
        timed = spec.model_copy(update={"trajectories": tuple(times.tolist())})
    return _dataset(timed, {}).isel(point=0).assign_attrs(_evaluate.attributes(spec))


def evaluate(spec: Source, values: Mapping[str, ArrayLike]) -> xr.Dataset:
    """Evaluate many variants of the spec's model at once, along the dimension `point`.

    `values` maps model keys, such as `q_m` or `alpha.shape[0]`, to lists of equal length. A point
    with impossible parameters is flagged in `status`.
    """
    spec = load(spec)
    columns = {key: _column(key, given) for key, given in values.items()}
    dataset = _dataset(spec, columns).assign_attrs(_evaluate.attributes(spec))
    return dataset.assign_coords({key: ("point", column) for key, column in columns.items()})


def _column(key: str, given: Any) -> np.ndarray:
    column = np.atleast_1d(given)
    if column.dtype.kind in "iuf" and key not in CHOICES:
        return column.astype(float)
    try:
        return as_array(key, tuple(keys.read(key, each) for each in column.tolist()))
    except ValueError as error:
        raise SpecError(f"{key}: {error}") from error


def _dataset(spec: Spec, columns: Mapping[str, np.ndarray]) -> xr.Dataset:
    results = _evaluate.evaluate_columns(spec, columns)
    variables: dict[str, Any] = {
        v.name: (("point", *v.dims), results[v.name], v.attributes)
        for v in _evaluate.variables(spec)
    }
    variables["status"] = ("point", results["status"], STATUS_ATTRIBUTES)
    return xr.Dataset(variables, _evaluate.inner_coords(spec))

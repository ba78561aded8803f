"""What a sweep's Dataset holds, whatever its dimensions: models, axes and outcomes to map."""

import json
import re
import warnings
from collections.abc import Container, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from fairsurge._errors import SpecWarning
from fairsurge._report.labels import point_label, price_name
from fairsurge._spec import Spec, load
from fairsurge._spec.values import Values
from fairsurge._sweep.run_statistics import HIGH, NOT_CLEARING

# What a designer asks first.
HEADLINE = (
    "responsive_admission_ratio",
    "served_share",
    "responsive_wait",
    "unresponsive_wait",
    "responsive_admitted",
    "accumulated_exit",
    "bounce_back_time",
    "peak_queue",
    "revenue",
)

_MOST_KEYS_IN_A_LABEL = 3
# The keys that decide whether the burst ends before the horizon.
_TIMING = ("horizon", "burst_start", "burst_end", "burst_period", "burst_count", "demand.window")
# A spec with many cases is long, and is asked for often.
_parsed = lru_cache(maxsize=8)(json.loads)


def point_dims(results: xr.Dataset) -> tuple[str, ...]:
    return tuple(map(str, results["status"].dims))


def stated_spec(results: xr.Dataset) -> Mapping[str, Any]:
    """The spec that the results come from; empty if their attributes were dropped."""
    return _parsed(results.attrs.get("spec", "{}"))


def headline(outcomes: Container[Any]) -> list[str]:
    """Those of HEADLINE that are there, and for a finite population its chance of not clearing."""
    return [name for name in (*HEADLINE, HIGH) if name in outcomes]


def has_run_statistics(results: xr.Dataset) -> bool:
    """Whether the outcomes are means over the runs of a finite population."""
    return NOT_CLEARING in results


def never_recovers(results: xr.Dataset) -> xr.DataArray:
    """The points that had time to return to calm by the horizon, and did not.

    With a finite population, they are those at which most runs did not clear.
    """
    if has_run_statistics(results):
        never = results[NOT_CLEARING] > 0.5
    else:
        never = results["bounce_back_time"] == np.inf
    if (spec := loaded_spec(results)) is None:
        return never
    keys = [str(key) for key in results.coords if str(key).startswith(_TIMING)]
    timing = xr.broadcast(*(results[key].reset_coords(drop=True) for key in keys))
    values = Values(spec.model, {k: x.values.ravel() for k, x in zip(keys, timing, strict=True)})
    with np.errstate(all="ignore"):  # invalid points are marked as such
        had_time = np.broadcast_to(values.window()[1] < values["horizon"], values.size)
    return never & (timing[0].copy(data=had_time.reshape(timing[0].shape)) if keys else had_time[0])


def loaded_spec(results: xr.Dataset) -> Spec | None:
    return _loaded(results.attrs["spec"]) if "spec" in results.attrs else None


@lru_cache(maxsize=8)
def _loaded(text: str) -> Spec:
    with warnings.catch_warnings(action="ignore", category=SpecWarning):  # given when it was run
        return load(_parsed(text))


def sampled_ranges(results: xr.Dataset) -> Mapping[str, Any]:
    return stated_spec(results).get("sweep", {}).get("sample", {}).get("ranges", {})


def model_value(point: xr.Dataset, key: str) -> Any:
    """The value of a model key at one point, swept or not. None if the spec doesn't state it."""
    if key in point.coords and not point[key].dims:
        return point[key].item()
    value = stated_spec(point).get("model", {})
    try:
        for name, index in re.findall(r"([^.\[\]]+)|\[(\d+)\]", key):
            value = value[name or int(index)]
    except (LookupError, TypeError):
        return None
    return value


def keys_along(results: xr.Dataset, dim: str) -> list[str]:
    """The model keys that move together along `dim`. Only the spec knows a sample's order."""
    keys = {str(key) for key, values in results.coords.items() if values.dims == (dim,)} - {dim}
    stated = [key for key in sampled_ranges(results) if key in keys]
    return stated + sorted(keys - set(stated))


def is_unnamed(results: xr.Dataset, dim: str) -> bool:
    return results[dim].dtype.kind in "iu"


def numbered(results: xr.Dataset, dims: Iterable[Hashable]) -> xr.Dataset:
    """With a coordinate for each of `dims`, so that a selection remembers where it came from."""
    return results.assign_coords({dim: results[dim] for dim in dims})


def slices(results: xr.Dataset, dims: Sequence[Hashable]) -> Iterator[xr.Dataset]:
    results = numbered(results, dims)
    for index in np.ndindex(*(results.sizes[dim] for dim in dims)):
        yield results.isel(dict(zip(dims, index, strict=True)))


def models(results: xr.Dataset) -> dict[str, xr.Dataset]:
    """Each point, under a label that says where it lies."""
    dims = point_dims(results)
    telling: tuple[str, ...] = ()
    for dim in [dim for dim in dims if results.sizes[dim] > 1] or dims:
        keys = keys_along(results, dim) if is_unnamed(results, dim) else []
        telling += tuple(keys) if 0 < len(keys) <= _MOST_KEYS_IN_A_LABEL else (dim,)
    points: dict[str, xr.Dataset] = {}
    for point in slices(results, dims):
        label = point_label(point, telling) or price_name(model_value(point, "price")) or "model"
        while label in points:
            label += "′"
        points[label] = point
    return points


def axes(results: xr.Dataset) -> dict[str, str]:
    """What a map can be drawn against, best first, and the dimension that each runs along."""
    found = {}
    dims = point_dims(results)
    numeric = [dim for dim in dims if dim == "sample" or results[dim].dtype.kind == "f"]
    for dim in dict.fromkeys([*numeric, *dims]):
        keys = [key for key in keys_along(results, dim) if _is_finite(results[key].values)]
        # Named cases are told apart by name; samples and other cases by their parameters.
        for key in keys if keys and is_unnamed(results, dim) else [dim, *keys]:
            found[key] = dim
    varied = {key: dim for key, dim in found.items() if results.sizes[dim] > 1}
    return varied or found


def default_axes(results: xr.Dataset) -> list[str]:
    """One or two axes. A case's name is never drawn against that same case's values."""
    options = axes(results)
    first, *others = options
    others = [key for key in others if options[key] != first]
    return [first, *others[:1]]


def scale(values: np.ndarray) -> str:
    """How an axis with these values is spaced: linear, log or category."""
    if not _is_finite(values):
        return "category"
    low, middle, high = np.quantile(values, [0, 0.5, 1])
    crowded = low > 0 and high > 8 * low and middle - low < (high - low) / 4
    return "log" if crowded else "linear"


def default_index(results: xr.Dataset, dim: str) -> int:
    """The slice along `dim` that lies nearest the model as the spec states it."""
    values, stated = results[dim].values, model_value(results, dim)
    if not _is_finite(values):
        return next((i for i, value in enumerate(values) if value == stated), 0)
    if isinstance(stated, int | float):
        return int(abs(values - stated).argmin())
    return len(values) // 2


def _is_finite(values: np.ndarray) -> bool:
    return values.dtype.kind in "fiu" and bool(np.isfinite(values).all())

"""A sweep packed for the page's maps, in no more than a given number of bytes."""

import base64
import json
import math
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from fairsurge._report import sweep_view
from fairsurge._report.figures.maps import point_marks
from fairsurge._report.labels import axis_label, number
from fairsurge._sweep.run_statistics import NOT_CLEARING

# More cells than this are finer than the screen, and more dots hide each other.
_MOST_POINTS, _MOST_DOTS = 160_000, 4096
_MOST_CLASSES = 4


def map_data(sweep: xr.Dataset, room: int) -> dict[str, Any]:
    """What maps.js draws. A large sweep is thinned: every value shown is one that was computed."""
    dims = sweep_view.point_dims(sweep)
    sizes = {dim: sweep.sizes[dim] for dim in dims}
    if "sample" in sizes:
        sizes["sample"] = min(sizes["sample"], _MOST_DOTS)
    sizes = _shrunk(sizes, _MOST_POINTS)
    layers = dict(_layers(sweep))
    while True:
        picks = {dim: _picks(sweep, dim, size) for dim, size in sizes.items()}
        data = _packed(sweep, layers, picks)
        excess = len(json.dumps(data)) / room
        if excess <= 1 or math.prod(sizes.values()) == 1:
            return data
        sizes = _shrunk(sizes, max(1, int(0.9 * math.prod(sizes.values()) / excess)))


def _shrunk(sizes: dict[str, int], most: int) -> dict[str, int]:
    """The longest dimension gives way first, so that short lists such as the prices stay whole."""
    sizes = dict(sizes)
    while math.prod(sizes.values()) > most:
        longest = max(sizes, key=sizes.__getitem__)
        sizes[longest] = int(sizes[longest] * 0.98)
    return sizes


def _picks(sweep: xr.Dataset, dim: str, count: int) -> np.ndarray:
    if dim == "sample":
        return np.arange(count)  # the start of a sample is a sample too
    values = sweep[dim].values
    order = np.argsort(values) if values.dtype.kind == "f" else np.arange(len(values))
    return order[np.linspace(0, len(values) - 1, count).round().astype(int)]


def _layers(sweep: xr.Dataset) -> Iterator[tuple[str, xr.DataArray]]:
    """Each quantity that has one value per point, the headline outcomes first."""
    dims = sweep["status"].dims
    first = sweep_view.headline(sweep)
    # The chance of not clearing is shown by its bounds, since none in n runs is not 0.
    for name in first + sorted(set(map(str, sweep.data_vars)) - {*first, "status", NOT_CLEARING}):
        values, label = sweep[name], axis_label(name, sweep[name].attrs.get("units"))
        if values.dtype.kind not in "fiub":
            continue
        if values.dims == dims:
            yield label, values
        elif values.dims == (*dims, "load"):
            for load in sweep["load"].values:
                yield f"{label}, {load}", values.sel(load=load)
        elif values.dims == (*dims, "quantile"):
            for share in sweep["quantile"].values:
                yield f"{label}, {share:g}", values.sel(quantile=share)
        elif values.dims == (*dims, "user_class") and 1 < values.shape[-1] <= _MOST_CLASSES:
            for i, user_class in enumerate(sweep["user_class"].values):
                yield f"{label}, class {user_class}", values.isel(user_class=i)


def _packed(
    sweep: xr.Dataset, layers: dict[str, xr.DataArray], picks: dict[str, np.ndarray]
) -> dict[str, Any]:
    thinned = sweep_view.numbered(sweep, picks).isel(picks)
    dims = list(picks)
    return {
        "shown": thinned["status"].size,
        "dims": [_dimension(thinned, dim) for dim in dims],
        "axes": [
            {"name": key, "dim": dims.index(dim), "scale": sweep_view.scale(thinned[key].values)}
            for key, dim in sweep_view.axes(thinned).items()
        ],
        "start": sweep_view.default_axes(thinned),
        "marks": _encode(point_marks(thinned).values),
        "regimes": _regimes(thinned),
        "layers": [
            {
                "name": values.name,
                "label": label,
                "meaning": values.attrs.get("long_name", ""),
                "whole": values.dtype.kind != "f",
                "values": _encode(values.isel(picks).values),
            }
            for label, values in layers.items()
        ],
    }


def _dimension(sweep: xr.Dataset, dim: str) -> dict[str, Any]:
    def plain(value: Any) -> float | str:
        is_number = isinstance(value, int | float) and math.isfinite(value)
        return float(f"{value:.9g}") if is_number else number(value)

    along = [dim, *sweep_view.keys_along(sweep, dim)]
    return {
        "name": dim,
        "size": sweep.sizes[dim],
        "start": sweep_view.default_index(sweep, dim),
        "coords": [[key, [plain(value) for value in sweep[key].values.tolist()]] for key in along],
    }


def _regimes(sweep: xr.Dataset) -> dict[str, Any]:
    """A regime is a pair of fixed-point counts: when calm, and under the burst's load."""
    counts = sweep["fixed_point_count"].transpose(..., "load").values.reshape(-1, 2)
    known = (counts >= 0).all(axis=1)
    pairs, which = np.unique(counts[known], axis=0, return_inverse=True)
    index = np.full(len(counts), np.nan)
    index[known] = which
    labels = [f"{calm} calm, {burst} in the burst" for calm, burst in pairs]
    return {"counts": pairs.tolist(), "labels": labels, "values": _encode(index)}


def _encode(values: np.ndarray) -> str:
    """The top three bytes of each float32, less those before it, byte by byte, deflated.

    That is within 2e-5 of the value and keeps infinity and NaN. Smooth maps shrink most.
    """
    with np.errstate(over="ignore"):
        bits = np.ravel(values).astype(np.float32).view(np.uint32)
    steps = np.diff((bits + 0x80) >> 8, prepend=np.uint32(0))
    planes = np.stack([steps >> shift for shift in (16, 8, 0)]).astype(np.uint8)
    return base64.b64encode(zlib.compress(planes.tobytes())).decode()

"""One outcome of a sweep, drawn against one or two of its parameters."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from fairsurge._errors import SpecError
from fairsurge._model.variables import Status
from fairsurge._report import sweep_view
from fairsurge._report.figures import style
from fairsurge._report.labels import (
    NEVER,
    SELDOM,
    axis_label,
    fixed_keys,
    number,
    point_label,
    shortened,
)
from fairsurge._report.runs_view import over_runs
from fairsurge._sweep.run_statistics import NOT_CLEARING

Field = xr.DataArray  # one value for each point

# Points that have no place on the colour scale. The page draws them in the same colours.
MARKS = {
    NEVER: style.PURPLE,
    "infinite": style.ORANGE,
    "invalid": "#bdbdbd",
    "solver failure": style.INK,
    "not yet run": "#f7ecd4",
}
STATUS_MARKS = {
    Status.INVALID_PARAMETERS: "invalid",
    Status.SOLVER_FAILURE: "solver failure",
    Status.NOT_YET_RUN: "not yet run",
}


@style.styled
def outcome_map(
    results: xr.Dataset,
    outcome: str = "responsive_admission_ratio",
    x: str | None = None,
    y: str | None = None,
) -> Figure:
    """`outcome` against the swept keys `x` and `y`: cells for a grid, dots for a sample.

    Other dimensions are cut where they are nearest the spec's own model; use `.sel()` for another
    slice, or to choose a load or class. Points that never recover, are invalid, failed or are not
    yet run are marked as such, whatever their value. With a finite population, a point never
    recovers if most of its runs do not clear.
    """
    results = over_runs(results)
    keys = _chosen_axes(results, x, y)
    free = {sweep_view.axes(results)[key] for key in keys}
    cut = {
        d: sweep_view.default_index(results, d)
        for d in sweep_view.point_dims(results)
        if d not in free
    }
    results = results.isel(cut)
    _check_outcome(results, outcome)
    needed = {outcome, "status", "bounce_back_time", NOT_CLEARING}
    results = results.drop_vars(results.data_vars.keys() - needed).compute()
    is_grid = len(keys) == 2 and set(keys) == free
    if is_grid or len(keys) == 1:
        results = results.sortby([key for key in keys if results[key].dtype.kind in "fiu"] or [])

    figure, axes = style.new_figure(size=(5.2, 4.0))
    places = [_place(axes, name, results[key]) for name, key in zip("xy", keys, strict=False)]
    # A map of the chance of not clearing must not hide the points where it is high.
    marks = point_marks(results[["status"]] if outcome.startswith(NOT_CLEARING) else results)
    marks = marks.where((marks >= 0) | ~np.isinf(results[outcome]), list(MARKS).index("infinite"))
    values = results[outcome].where(marks < 0)
    label = axis_label(outcome, results[outcome].attrs.get("units"))
    if len(keys) == 1:
        _draw_curve(axes, places[0], values, marks)
        axes.set_ylabel(label)
    else:
        colors = _color_scale(values, whole=results[outcome].dtype.kind == "i")
        draw = _draw_cells if is_grid else _draw_dots
        bar = figure.colorbar(draw(axes, places, values, marks, **colors), label=label)
        if isinstance(bar.norm, BoundaryNorm):
            bar.set_ticks(list(bar.norm.boundaries[:-1] + 0.5))
            bar.minorticks_off()

    axes.set_title(shortened(point_label(results, fixed_keys(results)), 70))
    present = [item for i, item in enumerate(MARKS.items()) if (marks == i).any()]
    if present:
        names = {NEVER: SELDOM} if sweep_view.has_run_statistics(results) else {}
        patches = [Patch(facecolor=color, label=names.get(name, name)) for name, color in present]
        figure.legend(handles=patches, loc="outside lower center", ncols=4)
    return figure


def point_marks(results: xr.Dataset) -> xr.DataArray:
    """Each point's place in MARKS, or -1."""
    conditions = {name: results["status"] == code for code, name in STATUS_MARKS.items()}
    if "bounce_back_time" in results or sweep_view.has_run_statistics(results):
        conditions = {NEVER: sweep_view.never_recovers(results)} | conditions
    marks = xr.full_like(results["status"], -1, dtype=int)
    for name, condition in conditions.items():
        marks = marks.where(~condition, list(MARKS).index(name))
    return marks


def _chosen_axes(results: xr.Dataset, x: str | None, y: str | None) -> list[str]:
    options = sweep_view.axes(results)
    if not options:
        raise SpecError("A map needs a sweep, and these results hold one model.")
    keys = list(dict.fromkeys(key for key in (x, y) if key is not None))
    for key in keys:
        if key not in options:
            raise SpecError(f"{key} is not swept here: choose from {', '.join(options)}.")
    return keys or sweep_view.default_axes(results)


def _check_outcome(results: xr.Dataset, outcome: str) -> None:
    if outcome not in results.data_vars:
        raise SpecError(f"No outcome {outcome}: choose from {', '.join(map(str, results))}.")
    for dim in set(results[outcome].dims) - set(results["status"].dims):
        example = f".sel({dim}={results[dim].values[-1:].tolist()[0]!r})"
        raise SpecError(f"{outcome} has a value for each {dim}: choose one, as in {example}.")


def _place(axes: Axes, name: str, values: xr.DataArray) -> xr.DataArray:
    """Set up the axis called `name`, and return where along it the values lie."""
    axis, scale = getattr(axes, f"{name}axis"), sweep_view.scale(values.values)
    axis.set_label_text(values.name)
    if scale != "category":
        axes.set(**{f"{name}scale": scale})
        if scale == "log":
            axis.set_major_formatter(lambda value, _: number(value))
            axis.set_minor_formatter("")
        return values
    ticks = np.arange(0, values.size, -(-values.size // 12))
    labels = [shortened(number(value), 16) for value in values.values[ticks]]
    crowded = name == "x" and sum(map(len, labels)) > 40
    axis.set_ticks(ticks, labels, rotation=90 if crowded else 0)
    return xr.DataArray(np.arange(values.size), dims=values.dims)


def _color_scale(values: xr.DataArray, whole: bool) -> dict[str, Any]:
    known = values.values[np.isfinite(values.values)]
    low, high = (known.min(), known.max()) if known.size else (0, 1)
    if not whole:
        return {"norm": Normalize(low, high)}
    levels = int(high - low) + 1
    steps = colormaps[style.COLORMAP].resampled(levels)
    return {"norm": BoundaryNorm(np.arange(low - 0.5, high + 1), levels), "cmap": steps}


def _mark_colors() -> dict[str, Any]:
    return {"cmap": ListedColormap(list(MARKS.values())), "vmin": -0.5, "vmax": len(MARKS) - 0.5}


def _draw_cells(axes: Axes, places: list[Field], values: Field, marks: Field, **colors: Any) -> Any:
    x, y = places
    cells: dict[str, Any] = {"shading": "nearest", "rasterized": True}
    axes.pcolormesh(
        x, y, marks.where(marks >= 0).transpose(*y.dims, *x.dims), **cells, **_mark_colors()
    )
    return axes.pcolormesh(x, y, values.transpose(*y.dims, *x.dims), **cells, **colors)


def _draw_dots(axes: Axes, places: list[Field], values: Field, marks: Field, **colors: Any) -> Any:
    value, mark, x, y = (array.values.ravel() for array in xr.broadcast(values, marks, *places))
    dots: dict[str, Any] = {"s": np.clip(2e4 / x.size, 1, 40), "linewidths": 0, "rasterized": True}
    marked = mark >= 0
    axes.scatter(x[marked], y[marked], c=mark[marked], **dots, **_mark_colors())
    return axes.scatter(x[~marked], y[~marked], c=value[~marked], **dots, **colors)


def _draw_curve(axes: Axes, x: xr.DataArray, values: xr.DataArray, marks: xr.DataArray) -> None:
    is_grid = x.name in x.dims
    axes.plot(x, values, linestyle="-" if is_grid else "", marker="o", markersize=3)
    # These have no height of their own, so they line the top edge.
    marked = marks.values >= 0
    axes.update_datalim(np.c_[x, x], updatey=False)
    axes.margins(y=0.1)
    axes.scatter(
        x.values[marked],
        np.full(marked.sum(), 0.98),
        c=marks.values[marked],
        marker="s",
        transform=axes.get_xaxis_transform(),
        **_mark_colors(),
    )

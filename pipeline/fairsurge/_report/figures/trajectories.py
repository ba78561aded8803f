"""Figures of trajectories."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fairsurge._errors import SpecError
from fairsurge._model import arrivals
from fairsurge._notes import scattered_models
from fairsurge._report.figures import style
from fairsurge._report.figures.maps import STATUS_MARKS
from fairsurge._report.labels import price_name, shortened
from fairsurge._report.runs_view import over_runs
from fairsurge._report.sweep_view import has_run_statistics, loaded_spec, model_value
from fairsurge._report.telling_apart import labelled_models
from fairsurge._sweep.run_statistics import QUANTILE

MOST_CURVES = 8
IN_LEGEND = "legend"  # marks a line, as Matplotlib drops labels that start with an underscore
_DASHES = ("-", ":", "--", "-.")

# Several are told apart by their labels, or else by what differs between them.
Results = xr.Dataset | Mapping[str | int, xr.Dataset]


def line_styles(prices: list[str | None], labels: list[str]) -> list[dict[str, Any]]:
    """A model takes its price's colour wherever prices are compared."""
    compares_prices = len(set(prices)) > 1 or len(prices) == 1
    seen: Counter[str | None] = Counter()
    styles, own_lines = [], style.price_lines()
    for i, (price, label) in enumerate(zip(prices, labels, strict=True)):
        if compares_prices and price in own_lines:
            color, own = own_lines[price]
            dashes = [own, *(other for other in _DASHES if other != own)][seen[price] % 4]
        else:
            color, dashes = style.OTHER_COLORS[i % len(style.OTHER_COLORS)], _DASHES[i % 4]
        seen[price] += 1
        styles.append({"color": color, "linestyle": dashes, "label": shortened(label)})
    return styles


def add_legend(figure: Figure, axes: Axes) -> None:
    """Above the panels, where it hides nothing."""
    lines = [line for line in axes.get_lines() if line.get_gid() == IN_LEGEND]
    labels = [str(line.get_label()) for line in lines]
    room = 15 * figure.bbox.width / figure.dpi  # in letters
    widths = sorted((len(label) + 7 for label in labels), reverse=True)
    columns = max(1, int((np.cumsum(widths) <= room).sum()))
    figure.legend(lines, labels, loc="outside upper center", ncols=columns)


def totals(run: xr.Dataset) -> xr.Dataset:
    """One model's trajectories summed over classes, and the responsive share of admissions."""
    summed = run[["R", "U", "q", "p", "exited_R"]].sum("user_class", skipna=False)
    # Both kinds of user are admitted in proportion to how many wait, unless the burst doesn't wait.
    R, U = summed["R"], summed["U"]
    if model_value(run, "burst_enters") == "service_queue":
        R, U = run["admitted_R"].sum("user_class").diff("time"), run["admitted_U"].diff("time")
    return summed.assign(ratio=R / (R + U).where(R + U > 0))


def _with_bands(point: xr.Dataset) -> xr.Dataset:
    """Its totals, and the outermost quantiles of those that have any.

    The quantile of a sum is not the sum of the quantiles, so several classes' totals have none.
    """
    summed = totals(point)
    if point.sizes.get("quantile", 0) < 2:
        return summed
    ends = point.isel(quantile=[0, -1])
    if point.sizes["user_class"] == 1:
        ends = ends.isel(user_class=0, drop=True)
    bands = {name: ends[name] for name in map(QUANTILE.format, summed) if name in ends}
    return summed.assign({name: x for name, x in bands.items() if "user_class" not in x.dims})


@style.styled
def time_series(results: Results) -> Figure:
    """The queues R, U and q over time, and the price at the queue lengths that were reached."""
    runs = _runs(each := _averaged(results))
    noisy = [x for x in each.values() if has_run_statistics(x)]
    figure, panels = style.new_figure(2, 2, size=(7.0, 4.8))
    *over_time, price = panels.flat
    titles = {"R": "responsive users waiting", "U": "unresponsive users waiting"}
    for axes, (name, title) in zip(
        over_time, (titles | {"q": "service queue"}).items(), strict=True
    ):
        _draw(axes, runs, name)
        axes.set(title=title, ylabel=f"{name} (users)")
    if noisy:  # the mean price is not the price at the mean queue
        _draw(price, runs, "p")
        price.set(title="price", ylabel="p (price)")
    else:
        _draw_reached(price, runs)
    add_legend(figure, over_time[0])
    _explain_bands(figure, noisy, len(each))
    return figure


@style.styled
def fairness(results: Results) -> Figure:
    """The responsive share of admissions, and the users priced out so far, over time."""
    runs = _runs(each := _averaged(results))
    noisy = [x for x in each.values() if has_run_statistics(x)]
    figure, (ratio, exits) = style.new_figure(1, 2, size=(7.0, 3.2 if noisy else 3.0))
    _draw(ratio, runs, "ratio")
    ratio.set(title="who is admitted", ylabel="responsive share of admissions", ylim=(0, 1.03))
    shares = np.unique(np.hstack([np.ravel(x["demand_share"]) for x in each.values()]).round(6))
    if len(shares) == 1 and np.isfinite(shares[0]):
        label = "share of demand in the burst"
        ratio.axhline(shares[0], color=style.GREY, linewidth=0.8, label=label, gid=IN_LEGEND)
    _draw(exits, runs, "exited_R")
    exits.set(title="who is priced out", ylabel="accumulated exit (users)")
    add_legend(figure, ratio)
    _explain_bands(figure, noisy, len(each))
    return figure


def _averaged(results: Results) -> dict[str | int, xr.Dataset]:
    each = {1: results} if isinstance(results, xr.Dataset) else results
    return {label: over_runs(x) for label, x in each.items()}


def _runs(each: Mapping[str | int, xr.Dataset]) -> list[tuple[xr.Dataset, dict[str, Any]]]:
    if any("time" not in results.dims for results in each.values()):
        raise SpecError("These results have no trajectories: add `trajectories` to the spec.")
    if (count := sum(results["status"].size for results in each.values())) > MOST_CURVES:
        raise SpecError(
            f"{count} models are too many for one figure: "
            f"choose up to {MOST_CURVES} with .sel() or .isel()."
        )
    points = labelled_models(each)
    prices = [price_name(model_value(point, "price")) for point in points.values()]
    lines = line_styles(prices, list(points))
    for point, line in zip(points.values(), lines, strict=True):
        if mark := STATUS_MARKS.get(point["status"].item()):
            line["label"] += f" ({mark})"
    return list(zip(map(_with_bands, points.values()), lines, strict=True))


def _explain_bands(figure: Figure, noisy: list[xr.Dataset], total: int) -> None:
    if not noisy:
        return
    ends = {tuple(x["quantile"].values[[0, -1]]) if "quantile" in x.dims else (0, 0) for x in noisy}
    low, high = max(ends)
    bands = f", and bands run from the {low:g} to the {high:g} quantile" * bool(low < high)
    if len(ends) > 1:
        bands = ", and bands span each result's own quantiles"
    kind = "approximate runs" if any("approximation" in x.attrs for x in noisy) else "runs"
    lines = "Lines" if len(noisy) == total else "A population's lines"
    figure.supxlabel(f"{lines} are means over {kind}{bands}.", fontsize=8, color=style.GREY)


def _draw_reached(axes: Axes, runs: list[tuple[xr.Dataset, dict[str, Any]]]) -> None:
    for run, line in runs:
        q, p = _reached(run["q"].values, run["p"].values)
        axes.plot(q, p, **line, marker="." if np.isnan(q).any() else "", markersize=3)
    axes.set(title="price at the queue lengths reached", xlabel="q (users)", ylabel="p (price)")


def _reached(q: np.ndarray, p: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """p against q, with a break wherever q jumped between two times: the price may turn there."""
    order = np.argsort(q)
    jumps = 1 + np.flatnonzero(np.diff(q[order]) > 0.15 * np.nanmax(q, initial=0.0))
    return np.insert(q[order], jumps, np.nan), np.insert(p[order], jumps, np.nan)


def _burst_window(runs: list[xr.Dataset]) -> tuple[float, float] | None:
    """The one burst that all the runs share, if there is one."""
    windows = set(map(_own_burst, runs))
    return windows.pop() if len(windows) == 1 else None


def _own_burst(run: xr.Dataset) -> tuple[float, float] | None:
    spec = loaded_spec(run)
    if spec is None or model_value(run, "burst_period"):
        return None
    if (demand := spec.model.demand) is not None and "K_U" in demand.trace:
        # Several bursts, or a window that is swept, are not one stretch to shade.
        m = scattered_models(spec)
        is_one = (
            len(arrivals.bursts(m)[0]) == 1 and np.ptp(m.burst_start) + np.ptp(m.burst_end) == 0
        )
        return (m.burst_start[0], m.burst_end[0]) if is_one else None
    window = model_value(run, "burst_start"), model_value(run, "burst_end")
    return None if None in window else window


def _draw(axes: Axes, runs: list[tuple[xr.Dataset, dict[str, Any]]], name: str) -> None:
    for run, line in runs:
        axes.plot(run["time"], run[name], gid=IN_LEGEND, **line)
        if (band := QUANTILE.format(name)) in run:
            ends = run[band].transpose("quantile", "time")
            axes.fill_between(run["time"], *ends, color=line["color"], alpha=0.16, linewidth=0)
    axes.set_xlabel("time")
    if axes.get_xlim()[1] >= 1e4:
        axes.locator_params(axis="x", nbins=3)
    axes.set_ylim(bottom=0)
    axes.margins(x=0)
    if (window := _burst_window([run for run, _ in runs])) is not None:
        start, end = window
        limits = axes.get_xlim()
        axes.axvspan(start, end, color=style.PALE, linewidth=0, zorder=0)
        axes.set_xlim(limits)
        where = axes.get_xaxis_transform()
        middle = (start + min(end, limits[1])) / 2
        label = "burst" * bool(end - start > 0.05 * (limits[1] - limits[0]))
        axes.text(middle, 0.02, label, transform=where, ha="center", color=style.GREY, clip_on=True)

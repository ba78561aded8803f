"""A fitted model beside its records."""

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fairsurge._errors import FairsurgeError, SpecWarning
from fairsurge._fit import bands
from fairsurge._fit.words import uncovered
from fairsurge._report.figures import style

Fit = Mapping[str, Any]

_COLUMNS, _MOST_PANELS = 4, 12
_AXES = {
    "price": ("service queue q", "price p"),
    "dropout": ("price p", "drop-out rate f"),
    "service": ("service queue q", "service rate μ"),
    "alpha": ("service queue q", "admission rate α"),
}
_QUEUES = {"waiting": "users waiting", "queue": "service queue q"}
_RATIOS = {
    "patience": ("exits", "time waited"),
    "order": ("admissions", "time waited"),
    "favouring": ("admissions", ""),
}


@style.styled
def fitted_rates(fit: Fit) -> Figure:
    """Each curve of a fit against the observed rates, with what the records did not cover."""
    curves = dict(list(fit["curves"].items())[-_MOST_PANELS:])
    figure, panels = _panels(len(curves))
    for axes, (name, curve) in zip(panels, curves.items(), strict=True):
        for stretch in uncovered(curve):
            axes.axvspan(*stretch, color=style.PALE, linewidth=0, label="not covered")
        label, dashes = ("fitted", "-") if curve["is_estimated"] else ("as the spec states", "--")
        if curve["has_placeholders"]:
            label, dashes = "with placeholders", ":"
        axes.plot(curve["x"], curve["y"], dashes, color=style.ORANGE, label=label)
        x, y, low, high = (
            np.array([point[key] for point in curve["observed"]], float)
            for key in ("x", "value", "low", "high")
        )
        _points(axes, x, y, low, high, "observed, with 95% interval")
        # One rate from a few events must not flatten the rest.
        top = max(*curve["y"], *y, 0) or 1.0
        axes.set_ylim(0, min(1.1 * max(*high, top, 0), 1.5 * top))
        across, up = _AXES[name.partition("[")[0]]
        axes.set(title=name, xlabel=across, ylabel=up)
    _legend(figure, panels)
    return figure


@style.styled
def fitted_queues(fit: Fit) -> Figure:
    """The observed queues, within the bands of runs of the fitted model from the same start."""
    replay = fit["replay"]
    simulated, times = bands.bands(replay), replay["start"] + np.array(replay["times"])
    names = [name for name in _QUEUES if replay[name] is not None]
    figure, panels = style.new_figure(1, len(names), (4.4 * len(names) + 1, 3.0), squeeze=False)
    for axes, name in zip(panels[0], names, strict=True):
        lowest, low, median, high, highest = simulated[name]
        shading: dict[str, Any] = {"color": style.SKY, "linewidth": 0}
        axes.fill_between(times, lowest, highest, alpha=0.25, label="95% of runs", **shading)
        axes.fill_between(times, low, high, alpha=0.5, label="50% of runs", **shading)
        axes.plot(times, median, color=style.BLUE, linewidth=0.8, label="their median")
        axes.plot(
            times, seen := np.array(replay[name]), color=style.INK, linewidth=1, label="observed"
        )
        inside = ((lowest <= seen) & (seen <= highest)).mean()
        axes.set(xlabel="time", ylabel=_QUEUES[name], title=f"in the band {inside:.0%} of the time")
        axes.set_ylim(bottom=0)
    _legend(figure, list(panels[0]))
    return figure


@style.styled
def fit_checks(fit: Fit) -> Figure:
    """Observed over expected exits and admissions, by the time waited and by class."""
    checks = checks_with_ratios(fit)
    if not checks:
        raise FairsurgeError("The records are too few to compare users by their wait or class.")
    figure, panels = _panels(len(checks))
    for axes, check in zip(panels, checks, strict=True):
        observed, expected = (
            np.array([group[key] for group in check["ratios"]], float)
            for key in ("observed", "expected")
        )
        places, ratio = np.arange(len(observed)), observed / expected
        margin = 2 * np.sqrt(observed) / expected
        axes.axhline(1, color=style.ORANGE, label="the model")
        _points(
            axes, places, ratio, ratio - margin, ratio + margin, "observed, ± 2 standard errors"
        )
        events, across = _RATIOS[check["name"]]
        axes.set_xticks(
            places,
            [group["group"] for group in check["ratios"]],
            rotation=60 * bool(across),
            fontsize=8,
        )
        title = f"{check['name']}, {check['subject']}: {'passed' if check['passed'] else 'FAILED'}"
        axes.set(title=title, xlabel=across, ylabel=f"{events} / expected")
        axes.set(xlim=(-0.5, len(places) - 0.5), ylim=(0, max(1.5, 1.05 * (ratio + margin).max())))
    _legend(figure, panels)
    return figure


def checks_with_ratios(fit: Fit) -> list[Fit]:
    return [check for check in fit["checks"] if check["ratios"]][-_MOST_PANELS:]


def save_all(fit: Fit, stem: Path) -> list[Path]:
    """Each figure that the records allow, as `stem`-NAME.png and .pdf."""
    figures: dict[str, Callable[[Fit], Figure]] = {"rates": fitted_rates, "queues": fitted_queues}
    figures |= {"checks": fit_checks} if checks_with_ratios(fit) else {}
    written = []
    for name, draw in figures.items():
        try:
            written += style.save(draw(fit), f"{stem}-{name}")
        except FairsurgeError as error:
            warnings.warn(
                f"the figure of the {name} is left out. {error}", SpecWarning, stacklevel=2
            )
    return written


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    columns, rows = min(count, _COLUMNS), -(-count // _COLUMNS)
    size = (max(5.5, 2.9 * columns), 0.3 + 2.7 * rows)
    figure, panels = style.new_figure(rows, columns, size, squeeze=False)
    for axes in panels.flat[count:]:
        axes.remove()
    return figure, list(panels.flat[:count])


def _points(axes: Axes, x: Any, y: Any, low: Any, high: Any, label: str) -> None:
    axes.vlines(x, low, high, color=style.INK, linewidth=0.8)
    axes.plot(x, y, "o", color=style.INK, markersize=3, label=label)


def _legend(figure: Figure, panels: list[Axes]) -> None:
    entries: dict[str, Any] = {}
    for handles, labels in (axes.get_legend_handles_labels() for axes in panels):
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend([*entries.values()], [*entries], loc="outside upper center", ncols=len(entries))

"""Figures of a study: its designs' curves, the Pareto front, and fresh scenarios."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fairsurge import _spec
from fairsurge._errors import SpecError
from fairsurge._model.parameters import Parameters
from fairsurge._report.figures import style
from fairsurge._report.figures.kink_marks import queues_to_draw
from fairsurge._report.figures.reach import draw_curve
from fairsurge._report.figures.trajectories import IN_LEGEND, add_legend, line_styles
from fairsurge._report.labels import axis_label, price_name, shortened
from fairsurge._report.studies import KEPT, WINNER, named_designs
from fairsurge._report.summaries import Design
from fairsurge._spec.build import single

_MARKERS = "sD^vPX"
_MOST_NAMED_CLASSES = 4
_CURVE_AXES = {
    "price": ("q (users)", "price p(q)"),
    "alpha": ("q (users)", "admission rate α(q)"),
    "service": ("q (users)", "service rate μ(q)"),
    "dropout": ("p (price)", "drop-out rate f(p)"),
}


@style.styled
def design_curves(summary: Mapping[str, Any]) -> Figure:
    """The price p(q) and the admission rate α(q) of each design in a study's summary.

    The service rate and the drop-out are drawn too, if a design gives them by knots. The winner's
    curves are pale where no scenario takes the queue.
    """
    designs = named_designs(summary)
    specs = [_spec.load(design["spec"]) for design in designs.values()]
    knotted = {key.partition("[")[0] for spec in specs for key in spec.model.knotted}
    shown = [name for name in _CURVE_AXES if name in {"price", "alpha", *knotted}]
    rows, columns = (2, 2) if len(shown) == 4 else (1, len(shown))
    figure, grid = style.new_figure(rows, columns, size=(7.0, 0.3 + 2.1 * rows))
    panels = dict(zip(shown, grid.flat, strict=True))
    models = [single(spec) for spec in specs]
    dearest = max(m.price(queues_to_draw(m)).max() for m in models) or 1.0
    drawn = zip(models, designs.values(), _styles(designs), strict=True)
    for i, (m, design, line) in enumerate(drawn):
        q, line = queues_to_draw(m, 200), line | {"zorder": 3 if i == 0 else 2}
        draw_curve(panels["price"], "price", m, design, gid=IN_LEGEND, **line)
        draw_curve(panels["alpha"], "alpha", m, design, **line)
        if "service" in panels:
            panels["service"].plot(q, m.service(q), **line)
        if "dropout" in panels:
            _draw_dropout(panels["dropout"], m, dearest, line, name_classes=i == 0)
    for name, axes in panels.items():
        xlabel, ylabel = _CURVE_AXES[name]
        axes.set(xlabel=xlabel, ylabel=ylabel, ylim=(0, None))
    add_legend(figure, panels["price"])
    return figure


def _draw_dropout(
    axes: Axes, m: Parameters, dearest: float, line: dict[str, Any], name_classes: bool
) -> None:
    """One curve for each class, up to the highest price that any design asks."""
    p = np.union1d(np.linspace(0, dearest, 200), np.minimum(m.dropout.breaks, dearest))
    rates = m.dropout(p)
    distinct = np.unique(rates, axis=0)
    axes.plot(p, distinct.T, **line)
    if name_classes and len(distinct) > 1 and len(rates) <= _MOST_NAMED_CLASSES:
        for i, rate in enumerate(rates[:, -1]):
            place: dict[str, Any] = {"textcoords": "offset points", "va": "center"}
            axes.annotate(f"class {i}", (dearest, rate), (3, 0), color=style.GREY, **place)


@style.styled
def pareto_front(trials: xr.Dataset, summary: Mapping[str, Any] | None = None) -> Figure:
    """A study's first objective against each other one: its feasible trials and their front.

    With the study's `summary`, the winner and the designs that it was compared with are marked.
    """
    names = trials["objective"].values
    if len(names) < 2:
        raise SpecError("A Pareto front needs a study with several objectives.")
    values = trials["objective_value"].transpose("trial", "objective").values
    feasible, front = values[trials["feasible"].values], values[trials["on_front"].values]
    designs = named_designs(summary) if summary else {}

    size = (2.0 + 3.4 * (len(names) - 1), 4.0)
    figure, panels = style.new_figure(1, len(names) - 1, size, sharey=True, squeeze=False)
    for k, axes in enumerate(panels.flat, start=1):
        axes.scatter(*feasible.T[[k, 0]], s=5, color="#c8c8c8", label="feasible trials")
        axes.scatter(*front.T[[k, 0]], s=9, color=style.INK, label="Pareto front")
        for i, (name, design) in enumerate(designs.items()):
            point = np.array(design["objectives"], dtype=float)[[k, 0]]
            color, _ = style.price_lines().get(_price(design) or "", (style.GREY, ""))
            notes = [] if design["feasible"] else ["infeasible"]
            notes += [] if np.isfinite(point).all() else ["off the scale"]
            axes.scatter(
                *point,
                s=170 if name in (WINNER, KEPT) else 45,
                marker="*" if name in (WINNER, KEPT) else _MARKERS[i % len(_MARKERS)],
                facecolor=color if design["feasible"] else "white",
                edgecolor=color,
                linewidth=1.4,
                label=shortened(name) + (f" ({', '.join(notes)})" if notes else ""),
            )
        axes.set_xlabel(axis_label(names[k]))
    panels[0, 0].set_ylabel(axis_label(names[0]))
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


@style.styled
def fresh_scenarios(summary: Mapping[str, Any]) -> Figure:
    """How each design's outcomes spread over the scenarios that a robust study held back."""
    if summary["scenarios"] is None:
        raise SpecError("This study has no scenarios.")
    designs = named_designs(summary)
    names = list(next(iter(designs.values()))["fresh"]["outcomes"])
    size = (max(5.0, 0.6 + 2.4 * len(names)), 2.9)
    figure, panels = style.new_figure(1, len(names), size, sharey=True, squeeze=False)
    for axes, name in zip(panels.flat, names, strict=True):
        for design, line in zip(designs.values(), _styles(designs), strict=True):
            # Infinite values sort last, so the curve of a design that has some ends below 1.
            values = np.sort(np.array(design["fresh"]["outcomes"][name], dtype=float))
            shares = np.arange(1, len(values) + 1) / len(values)
            axes.step(values, shares, where="post", gid=IN_LEGEND, **line)
        axes.set(xlabel=axis_label(name), ylim=(0, 1.02))
    panels[0, 0].set_ylabel("share of scenarios at or below")
    add_legend(figure, panels[0, 0])
    return figure


@style.styled
def episodes(summary: Mapping[str, Any]) -> Figure:
    """Each episode's admission ratio beside its share of demand, and its bounce-back time."""
    designs = {
        name: design for name, design in named_designs(summary).items() if design["episodes"]
    }
    figure, (ratio, recovery) = style.new_figure(1, 2, size=(9.0, 3.2))
    marks = zip(designs.values(), _styles(designs), cycle("o" + _MARKERS), strict=False)
    for i, (design, line, marker) in enumerate(marks):
        each = {name: np.array(values, float) for name, values in design["episodes"].items()}
        line |= {"linestyle": "none", "marker": marker, "markersize": 4, "zorder": 3 - i / 10}
        line |= {"markerfacecolor": "none"} if i else {}
        ratio.plot(each["episode_start"], each["episode_ratio"], gid=IN_LEGEND, **line)
        recovery.plot(each["episode_start"], each["episode_bounce_back_time"], **line)
    demand = {"color": style.GREY, "linestyle": "none", "marker": "_", "label": "share of demand"}
    ratio.plot(each["episode_start"], each["episode_demand_share"], gid=IN_LEGEND, **demand)
    ratio.set(xlabel="start of the episode", ylabel="responsive admission ratio", ylim=(0, 1.03))
    recovery.set(xlabel="start of the episode", ylabel="bounce-back time", ylim=(0, None))
    recovery.set_xlim(ratio.get_xlim())
    add_legend(figure, ratio)
    return figure


def _styles(designs: Mapping[str, Design]) -> list[dict[str, Any]]:
    return line_styles([_price(design) for design in designs.values()], list(designs))


def _price(design: Design) -> str | None:
    return price_name(design["spec"]["model"]["price"])

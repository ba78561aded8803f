"""Figures of a comparison: each family's best curves, and what fairness costs it."""

import math
from collections.abc import Mapping
from itertools import cycle
from typing import Any

from matplotlib.figure import Figure

from fairsurge import _spec
from fairsurge._errors import SpecError
from fairsurge._model.variables import Better
from fairsurge._report.comparisons import feasible
from fairsurge._report.figures import style
from fairsurge._report.figures.reach import draw_curve
from fairsurge._report.figures.trajectories import IN_LEGEND, add_legend
from fairsurge._report.labels import KNOTTED, axis_label, number, shortened
from fairsurge._report.summaries import baseline_label
from fairsurge._spec.build import single
from fairsurge._study.constraints import variable

_IN_A_ROW = 6
_MARKERS = "osD^vPX<>"
_SIMPLE_COLORS = {"none": style.INK, "flat": style.ORANGE, "capped": style.SKY}


@style.styled
def family_curves(comparison: Mapping[str, Any]) -> Figure:
    """The price and the admission rate of each family's best design, with the baseline's in grey.

    `comparison` comes from `compare`. The curves are pale where no scenario takes the queue.
    """
    if not (designs := feasible(comparison["families"])):
        raise SpecError("No family of this comparison meets the limits.")
    columns = math.ceil(len(designs) / (bands := math.ceil(len(designs) / _IN_A_ROW)))
    size = (max(4.0, 0.8 + 1.75 * columns), 3.6 * bands)
    figure, grid = style.new_figure(2 * bands, columns, size, sharex=True, squeeze=False)
    prices, alphas = grid[0::2].ravel(), grid[1::2].ravel()
    baseline, colors = single(_spec.load(comparison["baseline"]["spec"])), _colors(comparison)
    faint = {"color": style.GREY, "linewidth": 0.8, "linestyle": ":"}
    for (name, design), price, alpha in zip(designs.items(), prices, alphas, strict=False):
        m = single(_spec.load(design["spec"]))
        for axes, curve in ((price, "price"), (alpha, "alpha")):
            draw_curve(axes, curve, baseline, {}, **faint)
            draw_curve(axes, curve, m, design, color=colors[name])
        price.set_title(f"{shortened(name, 14)}: {number(design['objectives'][0])}")
    for panels, label in ((prices, "price p(q)"), (alphas, "admission rate α(q)")):
        top = max(axes.get_ylim()[1] for axes in panels[: len(designs)])
        for k, axes in enumerate(panels):
            axes.set(ylim=(0, top), ylabel=label * (k % columns == 0), visible=k < len(designs))
            axes.tick_params(labelleft=k % columns == 0)
    figure.supxlabel("service queue q (users)", fontsize=9)
    return figure


@style.styled
def family_fronts(comparison: Mapping[str, Any]) -> Figure:
    """Each family's best objective under a limit on revenue, on waiting, or on any of `fronts`.

    `comparison` comes from `compare`.
    """
    fronts, goal, colors = comparison["fronts"], comparison["objective"], _colors(comparison)
    if not (names := [x for x in colors if any(front[x] for front in fronts.values())]):
        raise SpecError("This comparison has no fronts; list some under design.fronts.")
    size = (max(5.0, 0.6 + 3.6 * len(fronts)), 3.6)
    figure, panels = style.new_figure(1, len(fronts), size, sharey=True, squeeze=False)
    baseline = comparison["baseline"]
    for axes, (outcome, front) in zip(panels.flat, fronts.items(), strict=True):
        for name, marker in zip(names, cycle(_MARKERS), strict=False):
            x, y = ([point[key] for point in front[name]] for key in ("limit", "objective"))
            look = {"color": colors[name], "marker": marker, "markersize": 4, "linewidth": 1.2}
            axes.plot(x, y, label=shortened(name), gid=IN_LEGEND, **look)
        if comparison["scenarios"] is None:  # else its outcomes are not those of the scenarios
            at = baseline["outcomes"][outcome], baseline["objectives"][0]
            label = baseline_label(baseline["spec"]["model"])
            axes.plot(*at, "*", color=style.INK, markersize=10, label=label, gid=IN_LEGEND)
        about = variable(outcome)
        side = "least" if about.better is Better.HIGHER else "most"
        mean = "mean " * (comparison["scenarios"] is not None)
        axes.set_xlabel(f"the {side} {mean}{axis_label(outcome, about.units)} allowed")
    panels[0, 0].set_ylabel(axis_label(goal["name"], goal["units"]))
    add_legend(figure, panels[0, 0])
    return figure


def _colors(comparison: Mapping[str, Any]) -> dict[str, str]:
    own = {name: color for name, (color, _) in style.price_lines().items()} | _SIMPLE_COLORS
    own["free"] = own[KNOTTED]
    spare = cycle([*style.SPARE_COLORS[1:], style.PURPLE])
    return {name: own.get(name) or next(spare) for name in comparison["families"]}

"""The figures of an analysis. Each takes what `fairsurge.analyze` gives, or its JSON."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from fairsurge._model import equations
from fairsurge._report.figures import style
from fairsurge._report.figures.collapse import collapse
from fairsurge._report.figures.kink_marks import has_long_names, mark_kinks, queues_to_draw
from fairsurge._report.figures.phase_plane import (
    Data,
    domain,
    legend,
    mark_cycles,
    mark_points,
    model_of,
    name_rates,
    orbits,
    plain_log_ticks,
    section,
)
from fairsurge._report.figures.style import new_figure, styled

__all__ = ["basins", "bifurcation", "domain", "fixed_points", "orbits", "regimes", "save_all"]

_REGIME_COLORS = (
    style.GREY,
    style.SKY,
    style.ORANGE,
    style.PURPLE,
    style.YELLOW,
    style.SPARE_COLORS[0],
)
_BASIN_COLORS = (style.SKY, style.ORANGE, style.PURPLE, style.YELLOW, *style.SPARE_COLORS)
_OTHER_FATES = ("#bbbbbb", style.INK, "white")  # runs away, undecided, invalid
_MOST_LABELLED_EVENTS = 8


def save_all(analysis: Data, stem: Path) -> list[Path]:
    """Write each figure that the analysis has the data for, as `stem`-<figure>.png and .pdf."""
    drawings: dict[str, Any] = {"fixed-points": fixed_points}
    if analysis["guarantee"]["one_class"]:
        drawings["domain"] = domain
    optional = (orbits, basins, bifurcation, regimes, collapse)
    drawings |= {draw.__name__: draw for draw in optional if draw.__name__ in analysis}
    return [
        file
        for name, draw in drawings.items()
        for file in style.save(draw(analysis), f"{stem}-{name}")
    ]


@styled
def fixed_points(analysis: Data) -> Figure:
    """Admissions against service under both loads. Fixed points lie where the two meet."""
    m, kinks = model_of(analysis)
    q = queues_to_draw(m)
    service = m.service(q)
    height = 4.0 if has_long_names(kinks, m.cap[0]) else 3.3
    figure, panels = new_figure(1, 2, size=(7.0, height), sharey=True)
    for axes, (load, K_U) in zip(panels, analysis["loads"].items(), strict=True):
        points = analysis["fixed_points"][load]
        admissions = equations.balance(m, K_U, q) + service
        axes.plot(q, admissions, color=style.ORANGE, label="admissions, once R and U have settled")
        axes.plot(q, service, color=style.SKY, linestyle="--", label="service μ(q)")
        mark_points(axes, points, lambda point: (point["q"], m.service(point["q"])[0]))
        for cycle in analysis.get("cycles", {}).get(load, ()):
            swing = cycle["lowest_q"], cycle["highest_q"]
            axes.axvspan(*swing, color=style.PALE, zorder=0, label="range of a limit cycle")
        mark_kinks(axes, kinks, m.cap[0], vertical=True)
        count = f"{len(points) or 'no'} fixed point{'s' * (len(points) > 1)}"
        axes.set(xlabel="service queue q (users)", xlim=(0, 1.02 * m.cap[0]))
        axes.set_title(f"{load}, K_U = {K_U:g}: {count}")
    panels[0].set(ylabel="users per unit of time", ylim=(0, None))
    name_rates(figure, analysis)
    legend(figure, columns=3 if "cycles" in analysis else 4)
    return figure


@styled
def bifurcation(analysis: Data) -> Figure:
    """The fixed points' queues against one parameter, with each bifurcation marked."""
    diagram = section(analysis, "bifurcation")
    figure, axes = new_figure(size=(5.4, 3.8))
    for branch in diagram["branches"]:
        label, look = ("stable", "-") if branch["stable"] else ("unstable", "--")
        color = style.PURPLE if branch["on_cap"] else style.INK
        label += ", on the cap" * branch["on_cap"]
        axes.plot(branch["value"], branch["q"], look, color=color, label=label)
    step = 1e-6 * (diagram["to"] - diagram["from"])
    for event in diagram["events"]:
        at, marker = (event["value"], event["q"]), "o" if event["kind"] == "fold" else "x"
        marker = "D" if "period" in event else marker
        label = "Hopf" if "period" in event else event["kind"]
        axes.plot(*at, marker, color=style.ORANGE, label=label, clip_on=False)
        if len(diagram["events"]) > _MOST_LABELLED_EVENTS:
            continue
        # The label goes to the side that has fewer branches.
        left, right = (_branches_at(diagram, at[0] + side * step) for side in (-1, 1))
        shift, anchor = (7, "left") if left >= right else (-7, "right")
        lift = -3 if left != right else -12  # below a branch that goes on
        axes.annotate(f"{at[0]:.6g}", at, (shift, lift), textcoords="offset points", ha=anchor)
    own = diagram["model_value"]
    if isinstance(own, float) and diagram["from"] <= own <= diagram["to"]:
        axes.axvline(own, color=style.GREY, linestyle=":", linewidth=1, label="this model")
    axes.set(xscale=diagram["spacing"], xlim=(diagram["from"], diagram["to"]), ylim=(0, None))
    if diagram["spacing"] == "log":
        plain_log_ticks(axes.xaxis)
    axes.set(xlabel=diagram["parameter"], ylabel="service queue q at the fixed point (users)")
    axes.set_title(f"Fixed points, {_load_text(analysis, diagram['load'], diagram['parameter'])}")
    name_rates(figure, analysis, diagram["parameter"])
    legend(figure, columns=4)
    return figure


def _branches_at(diagram: Data, value: float) -> int:
    return sum(branch["value"][0] <= value <= branch["value"][-1] for branch in diagram["branches"])


@styled
def regimes(analysis: Data) -> Figure:
    """Which fixed points exist, over a plane of two parameters."""
    plane = section(analysis, "regimes")
    figure, axes, patches = _cells(plane, (*_REGIME_COLORS[: len(plane["labels"]) - 1], "white"))
    varied = plane["x"]["parameter"], plane["y"]["parameter"]
    own = [plane[name]["model_value"] for name in "xy"]
    if all(isinstance(value, float) for value in own):
        axes.plot(*own, "*", color=style.INK, markersize=9, label="this model")
    axes.set_title(f"Regimes, {_load_text(analysis, plane['load'], *varied)}")
    name_rates(figure, analysis, *varied)
    legend(figure, columns=2, extra=patches)
    return figure


@styled
def basins(analysis: Data) -> Figure:
    """Where each initial state ends up."""
    plane = section(analysis, "basins")
    points = analysis["fixed_points"][plane["load"]]
    # Only stable points and cycles have a basin, so they take the colours in turn.
    cycles = len(plane["labels"]) - len(points) - len(_OTHER_FATES)
    turn = np.cumsum([*(point["stable"] for point in points), *[True] * cycles], dtype=int) - 1
    colors = [_BASIN_COLORS[k % len(_BASIN_COLORS)] for k in turn]
    figure, axes, patches = _cells(plane, (*colors, *_OTHER_FATES))
    varied = [plane[name]["parameter"] for name in "xy"]
    m, _ = model_of(analysis)
    # Only if nobody unresponsive waits, now or later, do the fixed points lie in this plane.
    if varied == ["R0", "q0"] and len(m.K_R) == 1 and not any([m.U0[0], *(p["U"] for p in points)]):
        mark_points(axes, points, lambda point: (point["R"][0], point["q"]))
        for curve in analysis["separatrices"] if plane["load"] == "calm" else ():
            axes.plot(curve["R"], curve["q"], color=style.INK, linewidth=1, label="separatrix")
        if plane["load"] == "calm":
            mark_cycles(axes, analysis)
    axes.set(xlabel=f"{varied[0]} (users)", ylabel=f"{varied[1]} (users)")
    axes.set_title(f"Basins of attraction, {_load_text(analysis, plane['load'])}")
    name_rates(figure, analysis)
    legend(figure, columns=3, extra=patches)
    return figure


def _load_text(analysis: Data, load: str, *varied: str) -> str:
    if load == "calm":
        return "calm"
    if {"K_U", "demand.scale"}.intersection(varied):
        return "under a constant load"
    return f"under the constant load K_U = {analysis['loads'][load]:g}"


def _cells(plane: Data, colors: tuple[str, ...]) -> tuple[Figure, Axes, list[Patch]]:
    figure, axes = new_figure(size=(5.4, 4.2))
    x, y = plane["x"], plane["y"]
    palette = {"cmap": ListedColormap(colors), "vmin": -0.5, "vmax": len(colors) - 0.5}
    axes.pcolormesh(x["values"], y["values"], plane["cells"], rasterized=True, **palette)
    axes.set(xlabel=x["parameter"], xlim=(x["values"][0], x["values"][-1]))
    axes.set(ylabel=y["parameter"], ylim=(y["values"][0], y["values"][-1]))
    present = zip(plane["labels"], colors, plane["shares"], strict=True)
    patches = [
        Patch(facecolor=color, edgecolor=style.GREY, label=label)
        for label, color, share in present
        if share
    ]
    return figure, axes, patches

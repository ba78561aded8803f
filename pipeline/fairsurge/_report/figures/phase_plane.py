"""The figures of an analysis that show the calm (R, q) plane, and the marks that all share."""

from collections.abc import Callable, Sequence
from textwrap import shorten
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, StrMethodFormatter

from fairsurge._analysis.kink_names import Kinks, named_kinks
from fairsurge._analysis.regions import eta_1, eta_2
from fairsurge._analysis.separatrix import as_one_class
from fairsurge._analysis.verdict import Data, held_rates
from fairsurge._equilibria.curve_shapes import service_fall
from fairsurge._errors import SpecError
from fairsurge._model import equations
from fairsurge._model.parameters import Parameters
from fairsurge._report.figures import style
from fairsurge._report.figures.kink_marks import mark_kinks, queues_to_draw
from fairsurge._report.figures.style import new_figure, styled
from fairsurge._spec import load
from fairsurge._spec.build import build


def model_of(analysis: Data) -> tuple[Parameters, Kinks]:
    """The model at the constant K_R that the analysis assumed, and its kinks."""
    spec = load({"model": analysis["spec"]["model"]})
    m, _ = build(spec, {})
    if "assumed_rates" in analysis:  # an earlier release did not write them
        m = m._replace(K_R=np.array(analysis["assumed_rates"]["K_R"])[:, None])
    return m, named_kinks(spec, m)


def name_rates(figure: Figure, analysis: Data, *varied: str) -> None:
    """Say so above the figure, if it holds a varying K_R constant."""
    if held := held_rates(analysis):
        moves = any(key.startswith(("K_R", "demand.scale_R")) for key in varied)
        text = "K_R held at its peak" if moves else shorten(held, 70, placeholder=" …]")
        figure.suptitle(text, fontsize="medium")


def section(analysis: Data, name: str) -> Any:
    if name not in analysis:
        raise SpecError(f"this analysis has no {name}; ask for it under `analysis:` in the spec")
    return analysis[name]


def legend(figure: Figure, columns: int, extra: Sequence[Artist] = ()) -> None:
    """Below the axes, with each label once."""
    drawn = [handle for axes in figure.axes for handle in axes.get_legend_handles_labels()[0]]
    handles = {handle.get_label(): handle for handle in [*extra, *drawn]}
    if handles:
        figure.legend(handles=list(handles.values()), loc="outside lower center", ncols=columns)


def mark_points(axes: Axes, points: list[Data], place: Callable[[Data], tuple]) -> None:
    for point in points:
        label, fill = ("stable", style.INK) if point["stable"] else ("unstable", "white")
        axes.plot(*place(point), "o", color=style.INK, markerfacecolor=fill, zorder=5, label=label)


def mark_cycles(axes: Axes, analysis: Data) -> None:
    """The calm limit cycles, in the plane of the sum R and q."""
    for cycle in _calm_cycles(analysis):
        R = np.sum(cycle["R"], axis=1)
        axes.plot(R, cycle["q"], color=style.SPARE_COLORS[1], lw=2, zorder=4, label="limit cycle")


def _calm_cycles(analysis: Data) -> list[Data]:
    return analysis.get("cycles", {}).get("calm", [])


@styled
def domain(analysis: Data) -> Figure:
    """The nullclines, the invariant polygon and the separatrix of one calm class."""
    promised = analysis["guarantee"]
    if not promised["one_class"]:
        raise SpecError("only one class has a phase plane; for several, draw `basins`")
    (m, kinks), marks = model_of(analysis), [corner[0] for corner in promised["polygon"] or ()]
    figure, axes, width = _plane(analysis, m, kinks, max(marks, default=0))
    q = queues_to_draw(m)
    axes.plot(eta_1(m, q), q, color=style.ORANGE, label="q is still: η₁")
    axes.plot(
        eta_2(m, q).sum(axis=0), q, color=style.PURPLE, linestyle="-.", label="R is still: η₂"
    )
    if promised["polygon"]:
        corners = np.transpose(promised["polygon"])
        axes.fill(*corners, color=style.SKY, alpha=0.35, label="invariant polygon")
        dagger = promised["R_dagger"], promised["q_dagger_one_class"]
        axes.plot([0, dagger[0], dagger[0]], [dagger[1], dagger[1], 0], color=style.GREY, lw=0.8)
        axes.annotate("(R†, q†)", dagger, xytext=(4, -10), textcoords="offset points")
    # Where μ falls, a separatrix may wind, and the stable point need not lie before the first.
    for curve in [] if service_fall(m)[0] else analysis["separatrices"][:1]:
        if curve["q"][0] < 1e-6 * m.cap[0]:  # else it bends back, and has no "beyond"
            outline = [*curve["R"], width, width], [*curve["q"], m.cap[0], 0]
            axes.fill(*outline, color=style.PALE, zorder=0, label="does not return")
    axes.set_title("Domain of attraction, calm")
    legend(figure, columns=3)
    return figure


@styled
def orbits(analysis: Data) -> Figure:
    """The phase portrait: calm trajectories, and for one class the vector field beneath them."""
    (m, kinks), paths = model_of(analysis), section(analysis, "orbits")
    figure, axes, width = _plane(analysis, m, kinks, max(path["R"][0] for path in paths))
    if analysis["guarantee"]["one_class"]:
        _arrows(figure, axes, as_one_class(m), width)
    for path in paths:
        axes.plot(path["R"], path["q"], color=style.ORANGE, label="trajectory")
        axes.plot(path["R"][0], path["q"][0], "s", color=style.ORANGE, markersize=4, label="start")
    axes.set_title("Phase portrait, calm")
    legend(figure, columns=3)
    return figure


def _plane(analysis: Data, m: Parameters, kinks: Kinks, reach: float) -> tuple[Figure, Axes, float]:
    """Axes that show R up to `reach` and beyond, with the fixed points, separatrices and cap."""
    points, cap = analysis["fixed_points"]["calm"], m.cap[0]
    held_from = eta_1(m, m.cap)[0] if cap < m.q_max[0] else 0
    crowds = [sum(point["R"]) for point in points]
    crowds += [np.sum(cycle["R"], axis=1).max() / 1.2 for cycle in _calm_cycles(analysis)]
    width = max(1.15 * reach, 1.5 * max([*crowds, held_from if held_from < np.inf else 0])) or cap
    figure, axes = new_figure(size=(5.6, 4.4))
    name_rates(figure, analysis)
    for curve in analysis["separatrices"]:
        axes.plot(curve["R"], curve["q"], "--", color=style.INK, linewidth=1.2, label="separatrix")
    if cap < m.q_max[0]:
        axes.axhline(cap, color=style.INK, linewidth=0.6, label="cap q_ad")
        axes.plot([held_from, width], [cap, cap], color=style.INK, linewidth=4, label="sliding")
    mark_points(axes, points, lambda point: (sum(point["R"]), point["q"]))
    mark_cycles(axes, analysis)
    mark_kinks(axes, kinks, cap)
    axes.set(xlabel="responsive users waiting, R", xlim=(0, width))
    axes.set(ylabel="service queue q (users)", ylim=(0, 1.02 * m.q_max[0]))
    return figure, axes, width


def _arrows(figure: Figure, axes: Axes, m: Parameters, width: float) -> None:
    centres = (np.arange(20) + 0.5) / 20
    R, q = (grid.ravel() for grid in np.meshgrid(width * centres, m.cap * centres))
    change = equations.vector_field(m, np.zeros(1), equations.State(R[None], np.zeros_like(q), q))
    dR, dq = change.R[0], change.q
    length = 30 * np.hypot(dR / width, dq / m.q_max) + np.finfo(float).tiny
    look: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "pivot": "middle"}
    arrows = axes.quiver(R, q, dR / length, dq / length, np.hypot(dR, dq), norm=LogNorm(), **look)
    bar = figure.colorbar(arrows, ax=axes, label="speed (users per unit of time)", pad=0.02)
    plain_log_ticks(bar.ax.yaxis)


def plain_log_ticks(axis: Axis) -> None:
    """The usual labels of a logarithmic axis need mathtext, which our style turns off."""
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(LogFormatter())

"""The chance of collapse against the burst's length."""

from itertools import cycle

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from fairsurge._analysis.verdict import Data
from fairsurge._errors import SpecError
from fairsurge._report.figures import style
from fairsurge._report.figures.phase_plane import legend, name_rates

_MOST_NAMED = 10


@style.styled
def collapse(analysis: Data) -> Figure:
    """For each load, the chance with its interval, beside the fluid model's critical length.

    `analysis` is what `fairsurge.analyze` gives for a spec with `population`, or its JSON.
    """
    if "collapse" not in analysis:
        raise SpecError("this analysis has no chance of collapse; add `population` to the spec")
    section = analysis["collapse"]
    figure, axes = style.new_figure(size=(5.8, 4.0))
    looks = zip(cycle(style.OTHER_COLORS), cycle("osD^"))
    for k, (curve, (color, marker)) in enumerate(zip(section["curves"], looks, strict=False)):
        lengths = np.array([burst["length"] for burst in curve["bursts"]])
        count, low, high = (
            np.array([burst["collapse"][key] for burst in curve["bursts"]])
            for key in ("count", "low", "high")
        )
        axes.fill_between(lengths, low, high, color=color, alpha=0.25, linewidth=0)
        label = f"K_U = {curve['K_U']:g}" if k < _MOST_NAMED else None
        # None in n runs is a bound, so it is drawn at that bound, and points down.
        shown = np.where(count, count / section["runs"], high)
        line = {"color": color, "marker": marker, "markersize": 3.5, "markevery": list(count > 0)}
        axes.plot(lengths, shown, label=label, **line)
        axes.plot(
            lengths[count == 0], high[count == 0], "v", color=color, markersize=4, mfc="white"
        )
        if critical := curve["critical_length"]:
            axes.axvline(critical, color=color, linestyle="--", linewidth=1)
    if any(curve["critical_length"] for curve in section["curves"]):
        axes.plot([], "--", color=style.GREY, linewidth=1, label="the fluid's critical length")
    if any(not x["collapse"]["count"] for curve in section["curves"] for x in curve["bursts"]):
        axes.plot([], "v", color=style.GREY, mfc="white", label="upper bound: no run collapsed")
    axes.set(xlabel="length of the burst (time)", xlim=(0, None), ylim=(-0.03, 1.03))
    axes.set_ylabel(f"chance of collapse, with its {section['confidence']:.0%} interval")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    runs = f"{section['runs']:,} runs at scale {section['scale']:g}"
    axes.set_title(f"{runs}, judged {section['wait']:g} after the burst")
    name_rates(figure, analysis)
    legend(figure, columns=3)
    return figure

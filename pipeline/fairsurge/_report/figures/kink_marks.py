"""The kinks of a model's curves, in a figure that has q along one axis."""

import numpy as np
from matplotlib.axes import Axes

from fairsurge._analysis.kink_names import Kinks
from fairsurge._equilibria.kinks import kinks as kink_places
from fairsurge._model.arrays import Array
from fairsurge._model.parameters import Parameters
from fairsurge._report.figures import style

_MOST_NAMED = 8
_SHORT_NAME = 5  # letters; longer names are turned, to stand side by side


def queues_to_draw(m: Parameters, count: int = 801) -> Array:
    """From 0 to the cap of the single model `m`, with each kink, so that corners are sharp."""
    return np.union1d(np.linspace(0, m.cap[0], count), np.minimum(kink_places(m), m.cap))


def mark_kinks(axes: Axes, kinks: Kinks, cap: float, vertical: bool = False) -> None:
    """A few get a line and their name. Many get a tick at the edge, and no more."""
    names = _by_place(kinks, cap)
    line, second = (
        (axes.axvline, axes.secondary_xaxis) if vertical else (axes.axhline, axes.secondary_yaxis)
    )
    edge = second(1.0)
    edge.spines[:].set_visible(False)
    if len(names) > _MOST_NAMED:
        edge.set_ticks(list(names), [""] * len(names))
        edge.tick_params(length=3, width=0.5, direction="in", color=style.GREY)
        return
    turned = vertical and has_long_names(kinks, cap)
    room = cap * (0.07 if vertical and not turned else 0.035)
    labelled: dict[float, str] = {}
    for q, name in names.items():
        line(q, color=style.GREY, linewidth=0.5, linestyle=":", zorder=1)
        if all(abs(q - other) >= room for other in labelled):
            labelled[q] = name
    edge.set_ticks(list(labelled), list(labelled.values()), rotation=90 * turned)
    edge.tick_params(length=0, pad=2, colors=style.GREY, labelsize=7 if turned else 8)


def has_long_names(kinks: Kinks, cap: float) -> bool:
    names = _by_place(kinks, cap).values()
    return len(names) <= _MOST_NAMED and any(len(name) > _SHORT_NAME for name in names)


def _by_place(kinks: Kinks, cap: float) -> dict[float, str]:
    names: dict[float, str] = {}
    for name, q in kinks:
        if q < cap:
            names.setdefault(q, name)
    return names

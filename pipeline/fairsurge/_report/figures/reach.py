"""A free-form curve, with the stretches that no scenario reaches set apart."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from fairsurge._model import equations
from fairsurge._model.arrays import Array
from fairsurge._model.parameters import Parameters
from fairsurge._report.figures.kink_marks import queues_to_draw
from fairsurge._report.summaries import Design

UNREACHED = "Pale stretches and hollow knots lie at queue lengths that no scenario reaches."


def draw_curve(axes: Axes, name: str, m: Parameters, design: Design, **line: Any) -> None:
    """The design's `price` or `alpha`, with the knots whose values were levers."""

    def curve(q: Array) -> Array:
        return m.price(q) if name == "price" else equations.alpha(m, q)

    q, reach = queues_to_draw(m, 200), design.get("reach")
    if reach is None:
        axes.plot(q, curve(q), **line)
        return
    reached = np.union1d(q[(q > reach[0]) & (q < reach[1])], reach)
    axes.plot(reached, curve(reached), **line)
    axes.plot(q, curve(q), **line | {"alpha": 0.3, "label": "_unreached", "gid": None})
    if any(key.startswith(f"{name}.knots") for key in design["levers"]):
        x, y = np.transpose(design["spec"]["model"][name]["knots"])
        if len(x) > 2:
            faces = [line["color"] if reach[0] <= each <= reach[1] else "white" for each in x]
            axes.scatter(x, y, 14, faces, edgecolors=line["color"], zorder=4, clip_on=False)

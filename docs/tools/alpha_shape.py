"""Draw docs/alpha-shape.png, with the function that builds α for every model."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from numpy.polynomial import Polynomial

from fairsurge._model.alpha_forms import from_shape
from fairsurge._report.figures.style import styled

PANELS = {
    "s1 places the flat stretch": [(0, 0), (0.3, 0), (0.5, 0), (0.7, 0), (1, 0)],
    "s2 moves the fall to the middle": [(0.5, 0), (0.5, 0.25), (0.5, 0.5), (0.5, 0.75), (0.5, 1)],
}


@styled
def draw(path: Path) -> None:
    figure = Figure(figsize=(7.5, 3.2), layout="constrained")
    x = np.linspace(0, 1, 201)
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (title, shapes) in zip(panels, PANELS.items(), strict=True):
        colors = colormaps["viridis"](np.linspace(0, 0.85, len(shapes)))
        for (s1, s2), color in zip(shapes, colors, strict=True):
            alpha = Polynomial(from_shape(np.ones(1), np.zeros(1), [s1, s2], np.ones(1))[:, 0])
            axes.plot(x, alpha(x), color=color, label=f"[{s1}, {s2}]")
            if s2 == 0:
                axes.plot(s1, alpha(s1), "o", color=color)
        axes.set(title=title, xlabel="q / q_max", xlim=(-0.03, 1.35), xticks=np.linspace(0, 1, 5))
        axes.legend(title="shape: [s1, s2]", loc="upper right", handlelength=1.2)
    panels[0].set_ylabel("α(q) / start")
    figure.savefig(path, dpi=150)


if __name__ == "__main__":
    draw(Path(__file__).parents[1] / "alpha-shape.png")

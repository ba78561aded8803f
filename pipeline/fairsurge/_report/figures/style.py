"""The look that all figures share, and how they are made and saved.

Nothing here touches pyplot or leaves Matplotlib's settings changed, so figures need no screen and
do not disturb a notebook's own. Decorate a function that draws with `@styled`.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from io import BytesIO
from itertools import cycle
from os import PathLike
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import matplotlib.style
from cycler import cycler
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure, SubFigure

from fairsurge._model.prices import PRICES
from fairsurge._paths import local_path
from fairsurge._report.labels import KNOTTED

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, SKY, GREEN, YELLOW = "#0072b2", "#56b4e9", "#009e73", "#f0e442"
ORANGE, VERMILION, PURPLE = "#e69f00", "#d55e00", "#cc79a7"
INK, GREY, PALE = "#1a1a1a", "#767676", "#ececec"

# From Paul Tol's muted palette, for when those run out.
SPARE_COLORS = ("#882255", "#332288", "#999933", "#44aa99", "#aa4499")

# A colour and dashes, which tell the prices apart in black and white too.
_PRICE_LINES = {"surge": (VERMILION, "--"), "vanishing": (GREEN, "-."), "saturated": (BLUE, "-")}
# For anything that is not a price, so that a price's colour never means something else.
OTHER_COLORS = (INK, ORANGE, SKY, PURPLE, GREY)
COLORMAP = "viridis"

_SETTINGS: dict[str, Any] = {
    "axes.prop_cycle": cycler(color=OTHER_COLORS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "font.size": 9,
    "image.cmap": COLORMAP,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "savefig.dpi": 200,
    "text.parse_math": False,  # users' names may hold dollar signs
}

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def price_lines() -> dict[str, tuple[str, str]]:
    """The colour and dashes of each price. Those without their own take spare ones, in turn."""
    others = [name for name in (KNOTTED, *PRICES) if name not in _PRICE_LINES]
    spare = zip(cycle(SPARE_COLORS), cycle(("-", ":", "--", "-.")))
    return _PRICE_LINES | dict(zip(others, spare, strict=False))


def scale_colors() -> list[str]:
    """The colour scale of maps, for the page to draw with."""
    return [to_hex(matplotlib.colormaps[COLORMAP](i)) for i in range(256)]


def styled(draw: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Run `draw` under our settings, whatever the user's matplotlibrc says."""

    @wraps(draw)
    def wrapper(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with matplotlib.style.context(_SETTINGS, after_reset=True):
            return draw(*args, **kwargs)

    return wrapper


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Notebooks show a figure that pyplot does not know only if it can draw itself."""
        return png(self, dpi=110)


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (5.0, 3.4), **layout: Any
) -> tuple[Figure, Any]:
    """A figure of `size` inches and its axes, as `pyplot.subplots` would give them."""
    figure: Any = shared.next_row(size) if (shared := _STACK.get()) else _blank(size)
    return figure, figure.subplots(rows, columns, **layout)


def _blank(size: tuple[float, float]) -> Figure:
    figure = _Figure(figsize=size, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


@dataclass
class _Stack:
    figure: Figure
    rows: Iterator[SubFigure]
    sizes: list[tuple[float, float]] = field(default_factory=list)

    def next_row(self, size: tuple[float, float]) -> SubFigure:
        self.sizes.append(size)
        width, height = map(max, zip(*self.sizes, strict=True))
        self.figure.set_size_inches(width, (height + _TITLE) * len(self.figure.subfigs))
        return next(self.rows)


_TITLE = 0.3  # inches
_STACK: ContextVar[_Stack | None] = ContextVar("stack", default=None)


@contextmanager
def stack(titles: Sequence[str]) -> Iterator[Figure]:
    """One figure with a row under each title. Within, `new_figure` gives those rows in turn."""
    figure, rows = _blank((1, 1)), []
    for row, title in zip(figure.subfigures(len(titles), squeeze=False).flat, titles, strict=True):
        # A row may have a title and a legend of its own, so its label gets a strip above it.
        strip, below = row.subfigures(2, height_ratios=(1, 12), hspace=0)
        strip.text(0.01, 0.4, title, fontsize=11, fontweight="bold", va="center")
        rows.append(below)
    token = _STACK.set(_Stack(figure, iter(rows)))
    try:
        yield figure
    finally:
        _STACK.reset(token)


@styled
def png(figure: Figure, dpi: int = 200) -> bytes:
    buffer = BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi, metadata={"Software": None})
    return buffer.getvalue()


@styled
def webp(figure: Figure, dpi: int) -> bytes:
    """Lossless, and half the size of a PNG."""
    buffer, quick = BytesIO(), {"lossless": True, "method": 1, "quality": 20}
    figure.savefig(buffer, format="webp", dpi=dpi, pil_kwargs=quick)
    return buffer.getvalue()


@styled
def save(figure: Figure, stem: str | PathLike[str]) -> list[Path]:
    """Write a figure as PNG and as PDF. The same figure always gives the same bytes.

    Args:
        figure: The figure.
        stem: The files' path, without an ending.

    Returns:
        The two files.

    Examples:
        >>> [file.name for file in plots.save(plots.fairness(run), "figures/fairness")]
        ['fairness.png', 'fairness.pdf']
    """
    raster, vector = (
        Path(f"{local_path(stem, keep_relative=True)}.{kind}") for kind in ("png", "pdf")
    )
    raster.parent.mkdir(parents=True, exist_ok=True)
    raster.write_bytes(png(figure))
    figure.savefig(vector, metadata={"CreationDate": None, "Creator": None, "Producer": None})
    return [raster, vector]

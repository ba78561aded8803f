"""The report: one HTML page that needs no other file."""

import base64
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from fairsurge._analysis import collapse_words
from fairsurge._analysis.verdict import swing
from fairsurge._errors import FairsurgeError
from fairsurge._fit import words as fit_words
from fairsurge._notes import ends_in_the_burst
from fairsurge._report import comparisons, labels, sweep_view
from fairsurge._report.contents import Contents, read_folder
from fairsurge._report.figures import (
    analysis,
    designs,
    families,
    fits,
    reach,
    sobol,
    style,
    trajectories,
)
from fairsurge._report.figures.maps import MARKS
from fairsurge._report.html import decision, sections
from fairsurge._report.html.map_data import map_data
from fairsurge._storage.atomic import write_atomically
from fairsurge._study.noise import words as noise_words
from fairsurge._text import in_words
from fairsurge._version import VERSION

# With the text, these keep the page under 10 MB.
_ROOM_FOR_MAPS, _ROOM_FOR_FIGURES = 5_000_000, 3_500_000
_DPI = 150


@dataclass
class Page:
    """What the templates call on. Each part that fails is left out, and the page says so."""

    contents: Contents
    room: int = _ROOM_FOR_FIGURES
    maps: dict[str, dict[str, Any]] = field(default_factory=dict)

    def part(self, what: str, build: Callable[..., Any], *arguments: Any) -> Any:
        with self.contents.attempt(what):
            return build(*arguments)
        return None

    def image(self, draw: Callable[..., style.Figure], *arguments: Any) -> dict[str, Any]:
        if self.room <= 0:
            raise FairsurgeError("The page has no room for more figures. Use `fairsurge plot`.")
        figure = draw(*arguments)
        data = base64.b64encode(style.webp(figure, _DPI)).decode()
        self.room -= len(data)
        return {"data": data, "width": round(figure.get_figwidth() * 96)}

    def pack_maps(self) -> None:
        """Small sweeps first, so that the large ones share the room that is left."""
        sweeps = sorted(filter(sections.needs_map, self.contents.sweeps), key=lambda s: s.size)
        room = _ROOM_FOR_MAPS
        for done, sweep in enumerate(sweeps):
            share = max(1, room // (len(sweeps) - done))
            if data := self.part(f"Maps of {sweep.name}", map_data, sweep.results, share):
                self.maps[sweep.name] = data
                room -= len(json.dumps(data))


def write_report(results: Path, out: Path) -> list[tuple[str, str]]:
    """Write the page for the folder `results`. Return what it had to leave out, and why."""
    page = Page(read_folder(results))
    page.pack_maps()
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
    )
    environment.tests |= {"filled": str.strip, "ending_in_the_burst": ends_in_the_burst}
    environment.filters |= {
        "count": "{:,}".format,
        "label": labels.axis_label,
        "number": labels.number,
        "percent": labels.percent,
        "price": labels.price_words,
        "swing": swing,
        "words": in_words,
    }
    environment.globals |= {
        "page": page,
        "sections": sections,
        "decision": decision,
        "sweep_view": sweep_view,
        "trajectory_plots": trajectories,
        "design_plots": designs,
        "comparisons": comparisons,
        "family_plots": families,
        "unreached": reach.UNREACHED,
        "analysis_plots": analysis,
        "fit_plots": fits,
        "fit_words": fit_words,
        "sobol": sobol,
        "noise_words": noise_words,
        "collapse_words": collapse_words,
        "version": VERSION,
        "palette": {
            "marks": list(MARKS.items()),
            "scale": style.scale_colors(),
        },
    }
    html = environment.get_template("page.html").render()
    out.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(out, html.encode(errors="replace"))
    return page.contents.problems

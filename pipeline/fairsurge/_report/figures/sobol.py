"""The figure of Sobol indices."""

import textwrap
from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from fairsurge._errors import SpecError
from fairsurge._report.figures import style
from fairsurge._report.labels import fixed_keys, point_label, shortened
from fairsurge._report.sweep_view import headline
from fairsurge._text import in_words

_BARS = {
    "first_order": ("alone (first order)", style.SKY),
    "total": ("in all (total)", style.ORANGE),
}
_COLUMNS = 4


def telling_outcomes(indices: xr.Dataset) -> list[str]:
    """The headline outcomes, and the yes-or-no ones if both answers occur."""
    present = indices["outcome"].values
    varied = present[indices["total"].notnull().any(["estimate", "parameter"]).values]
    questions = [name for name in ("never_recovers", "not_computed") if name in varied]
    return headline(present) + questions


@style.styled
def sobol_indices(indices: xr.Dataset, outcomes: Sequence[str] | None = None) -> Figure:
    """The result of `fairsurge.sensitivity` as bars with their intervals, one panel an outcome."""
    for dim in set(indices["treatment"].dims) - {"outcome"}:
        raise SpecError(f"These indices have a value for each {dim}: choose one with .sel().")
    names = list(outcomes or telling_outcomes(indices))
    parameters = indices["parameter"].values
    columns, rows = min(len(names), _COLUMNS), -(-len(names) // _COLUMNS)
    size = (1.0 + 1.9 * max(columns, 2), 0.4 + rows * (0.9 + 0.17 * len(parameters)))
    figure, panels = style.new_figure(rows, columns, size, sharey=True, squeeze=False)
    places = np.arange(len(parameters))

    for axes, name in zip(panels.flat, names, strict=False):
        one = indices.sel(outcome=name)
        for shift, (kind, (label, color)) in zip((-0.2, 0.2), _BARS.items(), strict=True):
            value, low, high = one[kind].transpose("estimate", "parameter").values
            axes.barh(places + shift, value, height=0.4, color=color, label=label)
            axes.hlines(places + shift, low, high, color=style.INK, linewidth=0.8)
        treatment = one["treatment"].item()
        if treatment != "values":
            note = textwrap.fill(treatment, 30)
            axes.set_xlabel(f"share of variance\n({note})", fontsize=8)
        else:
            axes.set_xlabel("share of variance", fontsize=8)
        axes.set_title(in_words(name), fontsize=9)
        axes.set_xlim(0, max(1.0, axes.get_xlim()[1]))
    for axes in panels.flat[len(names) :]:
        axes.remove()
    if where := point_label(indices, fixed_keys(indices)):
        figure.supxlabel(shortened(where, 70), fontsize=9)
    first = panels[0, 0]
    first.set_yticks(places, parameters)
    first.set_ylim(len(parameters) - 0.4, -0.6)
    figure.legend(*first.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure

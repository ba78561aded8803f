"""The figures of studies and comparisons."""

import xarray as xr
from matplotlib.figure import Figure

from fairsurge._errors import SpecError
from fairsurge._report.figures import designs, families
from fairsurge._report.plotting.several import (
    Json,
    Several,
    Study,
    by_label,
    in_rows,
    labelled,
    stacked,
)


def design_curves(summary: Several[Study | Json]) -> Figure:
    """Draw the price and the admission rate of a study's winner, and of the designs beside it.

    The service rate and the drop-out are drawn too, if a design gives them by knots. The winner's
    curves are pale where no scenario takes the queue.

    Args:
        summary: What `optimize` returns, or its `summary`. Several are drawn beneath one another.

    Returns:
        The figure.

    Examples:
        >>> figure = plots.design_curves(study)
    """
    return stacked(designs.design_curves, summary, "study")


def fresh_scenarios(summary: Several[Study | Json]) -> Figure:
    """Draw how each design's outcomes spread over the scenarios that a robust study held back.

    Args:
        summary: What `optimize` returns, or its `summary`. Several are drawn beneath one another.

    Returns:
        The figure.

    Examples:
        >>> figure = plots.fresh_scenarios(study)
    """
    return stacked(designs.fresh_scenarios, summary, "study")


def pareto_front(
    trials: Several[Study | xr.Dataset], summary: Several[Json] | None = None
) -> Figure:
    """Draw a study's first objective against each other one: its feasible trials and their front.

    Args:
        trials: What `optimize` returns, or its `trials`. Several are drawn beneath one another.
        summary: Beside `trials` alone, the study's `summary`, which marks the winner and the
            designs that it was compared with.

    Returns:
        The figure.

    Examples:
        >>> figure = plots.pareto_front(study)
    """
    tables = labelled(trials, "trials")
    if summary is not None:
        summaries = [*labelled(summary, "study").values()]
    else:
        summaries = [x.summary if isinstance(x, Study) else None for x in by_label(trials).values()]
    if len(summaries) != len(tables):
        raise SpecError(f"give a summary for each of the {len(tables)} studies, or for none")
    calls = dict(zip(tables, zip(tables.values(), summaries, strict=True), strict=True))
    return in_rows(calls, designs.pareto_front)


def family_curves(comparison: Several[Json]) -> Figure:
    """Draw the price and the admission rate of each family's best design, and of the baseline.

    The curves are pale where no scenario takes the queue.

    Args:
        comparison: What `compare` returns, or its JSON. Several are drawn beneath one another.

    Returns:
        The figure.

    Examples:
        >>> figure = plots.family_curves(comparison)
    """
    return stacked(families.family_curves, comparison, "comparison")


def family_fronts(comparison: Several[Json]) -> Figure:
    """Draw each family's best objective under a limit on revenue, on waiting, or on any front.

    Args:
        comparison: What `compare` returns, or its JSON. Several are drawn beneath one another.

    Returns:
        The figure.

    Examples:
        >>> figure = plots.family_fronts(comparison)
    """
    return stacked(families.family_fronts, comparison, "comparison")

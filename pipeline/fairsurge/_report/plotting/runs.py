"""The figures of runs and sweeps."""

from collections.abc import Sequence

import xarray as xr
from matplotlib.figure import Figure

from fairsurge._report.figures import maps, sobol, trajectories
from fairsurge._report.plotting.several import Several, labelled, stacked


def time_series(results: Several[xr.Dataset]) -> Figure:
    """Draw the queues R, U and q over time, and the price at the queue lengths that were reached.

    Args:
        results: From `simulate`, or from a sweep with `trajectories`. Several share the panels, up
            to eight models in all. A population's lines are means over its runs, within a band.

    Returns:
        The figure.

    Examples:
        >>> figure = plots.time_series([fairsurge.simulate(spec), fairsurge.simulate(surge)])
    """
    return trajectories.time_series(labelled(results, "runs"))


def fairness(results: Several[xr.Dataset]) -> Figure:
    """Draw the responsive share of admissions, and the users priced out so far, over time.

    Args:
        results: From `simulate`, or from a sweep with `trajectories`. Several share the panels, up
            to eight models in all. A population's lines are means over its runs, within a band.

    Returns:
        The figure.

    Examples:
        >>> figure = plots.fairness({"today": fairsurge.simulate(surge), "new": run})
    """
    return trajectories.fairness(labelled(results, "runs"))


def outcome_map(
    results: Several[xr.Dataset],
    outcome: str = "responsive_admission_ratio",
    x: str | None = None,
    y: str | None = None,
) -> Figure:
    """Draw an outcome against one or two swept keys: cells for a grid, and dots for a sample.

    Other dimensions are cut where they are nearest the spec's own model. Use `.sel()` for another
    slice, or to choose a load or a class. Points that never recover, are invalid, failed or are
    not yet run are marked as such. With a population, a point never recovers if most of its runs
    do not clear.

    Args:
        results: From `sweep` or `evaluate`. Several are drawn beneath one another, each with its
            own scale.
        outcome: The outcome's name.
        x: The key along the horizontal axis. The default is the first that is swept.
        y: The key along the vertical axis. The default is the next, if there is one.

    Returns:
        The figure.

    Examples:
        >>> figure = plots.outcome_map(fairsurge.evaluate(spec, {"K_U": [2, 3, 4]}), "revenue")
    """
    return stacked(maps.outcome_map, results, "runs", outcome, x, y)


def sobol_indices(indices: Several[xr.Dataset], outcomes: Sequence[str] | None = None) -> Figure:
    """Draw Sobol indices as bars with their intervals, in one panel for each outcome.

    Args:
        indices: What `sensitivity` returns. Several are drawn beneath one another.
        outcomes: The outcomes to show. The default is the headline ones.

    Returns:
        The figure.

    Examples:
        >>> figure = plots.sobol_indices(indices, ["revenue"])
    """
    return stacked(sobol.sobol_indices, indices, "indices", outcomes)

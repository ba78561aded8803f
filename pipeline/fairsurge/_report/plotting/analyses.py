"""The figures of analyses."""

from matplotlib.figure import Figure

from fairsurge._report.figures import analysis as draw
from fairsurge._report.figures.collapse import collapse as draw_collapse
from fairsurge._report.plotting.several import Json, Several, stacked


def fixed_points(analysis: Several[Json]) -> Figure:
    """Draw admissions against service under both loads. Fixed points lie where the two meet.

    Args:
        analysis: What `analyze` returns, or its JSON. Several are drawn beneath one another.

    Returns:
        The figure.

    Examples:
        >>> figure = plots.fixed_points(analysis)
    """
    return stacked(draw.fixed_points, analysis, "analysis")


def domain(analysis: Several[Json]) -> Figure:
    """Draw the nullclines, the invariant polygon and the separatrix of one calm class.

    Args:
        analysis: What `analyze` returns, or its JSON. Several are drawn beneath one another.

    Returns:
        The figure.

    Examples:
        >>> figure = plots.domain(analysis)
    """
    return stacked(draw.domain, analysis, "analysis")


def orbits(analysis: Several[Json]) -> Figure:
    """Draw the phase portrait of the spec's `analysis.orbits`.

    Args:
        analysis: What `analyze` returns, or its JSON. Several are drawn beneath one another.

    Returns:
        The figure.

    Examples:
        >>> figure = plots.orbits(analysis)
    """
    return stacked(draw.orbits, analysis, "analysis")


def basins(analysis: Several[Json]) -> Figure:
    """Draw where each initial state of the spec's `analysis.basins` ends up.

    Args:
        analysis: What `analyze` returns, or its JSON. Several are drawn beneath one another.

    Returns:
        The figure.

    Examples:
        >>> figure = plots.basins(analysis)
    """
    return stacked(draw.basins, analysis, "analysis")


def bifurcation(analysis: Several[Json]) -> Figure:
    """Draw the fixed points against the parameter of the spec's `analysis.bifurcation`.

    Args:
        analysis: What `analyze` returns, or its JSON. Several are drawn beneath one another.

    Returns:
        The figure.

    Examples:
        >>> figure = plots.bifurcation(analysis)
    """
    return stacked(draw.bifurcation, analysis, "analysis")


def regimes(analysis: Several[Json]) -> Figure:
    """Draw which fixed points exist, over the plane of the spec's `analysis.regimes`.

    Args:
        analysis: What `analyze` returns, or its JSON. Several are drawn beneath one another.

    Returns:
        The figure.

    Examples:
        >>> figure = plots.regimes(analysis)
    """
    return stacked(draw.regimes, analysis, "analysis")


def collapse(analysis: Several[Json]) -> Figure:
    """Draw the chance of collapse against the burst's length, for a spec with a `population`.

    Args:
        analysis: What `analyze` returns, or its JSON. Several are drawn beneath one another.

    Returns:
        The figure.

    Examples:
        >>> figure = plots.collapse(analysis)
    """
    return stacked(draw_collapse, analysis, "analysis")

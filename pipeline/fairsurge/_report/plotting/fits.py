"""The figures of fits."""

from matplotlib.figure import Figure

from fairsurge._report.figures import fits as draw
from fairsurge._report.plotting.several import Json, Several, stacked


def fitted_rates(fit: Several[Json]) -> Figure:
    """Draw each fitted curve against the observed rates, with what the records did not cover.

    Args:
        fit: What `fit` returns, or its JSON. Several are drawn beneath one another.

    Returns:
        The figure.

    Examples:
        >>> figure = plots.fitted_rates(fitted)
    """
    return stacked(draw.fitted_rates, fit, "fit")


def fitted_queues(fit: Several[Json]) -> Figure:
    """Draw the observed queues, within the bands of runs of the fitted model.

    Args:
        fit: What `fit` returns, or its JSON. Several are drawn beneath one another.

    Returns:
        The figure.

    Examples:
        >>> figure = plots.fitted_queues(fitted)
    """
    return stacked(draw.fitted_queues, fit, "fit")


def fit_checks(fit: Several[Json]) -> Figure:
    """Draw observed over expected exits and admissions, by the time waited and by class.

    Args:
        fit: What `fit` returns, or its JSON. Several are drawn beneath one another.

    Returns:
        The figure.

    Examples:
        >>> figure = plots.fit_checks(fitted)
    """
    return stacked(draw.fit_checks, fit, "fit")

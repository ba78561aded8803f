"""`fairsurge plot`, `fairsurge report` and each command's `--figures` in Python."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from fairsurge import _progress
from fairsurge._errors import SpecError, SpecWarning
from fairsurge._paths import PathArgument, file_ending, local_path
from fairsurge._report import export
from fairsurge._report.figures import analysis, fits
from fairsurge._report.html.page import write_report


def plot(
    source: PathArgument | Mapping[Any, Any],
    figures: PathArgument = "results/figures",
    *,
    metrics: PathArgument | None = None,
    name: str | None = None,
) -> list[Path]:
    """Save all the figures of a result as PNG and PDF. `fairsurge.plots` draws single ones.

    Args:
        source: A store, or the folder of a study or a comparison. Or else what `simulate`,
            `sweep`, `sensitivity`, `analyze` or `fit` returned.
        figures: The folder for the files, which are named NAME-FIGURE.png and so on.
        metrics: A folder for the headline outcomes of each model, or of the winner, as JSON.
        name: The NAME. The default is that of the store or the folder, or else the result's kind.

    Returns:
        The files that were written.

    Examples:
        >>> run = fairsurge.simulate("sweeps/published.yaml")
        >>> fairsurge.plot(run, "figures", name="published")[0].name
        'published-time-series.png'
    """
    out = local_path(figures, keep_relative=True)
    headlines = None if metrics is None else local_path(metrics, keep_relative=True)
    if isinstance(source, str | os.PathLike):
        return export.export(local_path(source, keep_relative=True), out, headlines, name)
    if isinstance(source, xr.Dataset) and "first_order" not in source:
        return export.export(source, out, headlines, name)
    if headlines:
        raise SpecError("metrics: only runs, sweeps, studies and comparisons have any; remove it")
    if isinstance(source, xr.Dataset):
        return export.export_indices(source, name or "sensitivity", out)
    if isinstance(source, Mapping) and "fixed_points" in source:
        return analysis.save_all(source, out / (name or "analysis"))
    if isinstance(source, Mapping) and "estimates" in source:
        return fits.save_all(source, out / (name or "fit"))
    raise SpecError(
        f"plot cannot draw a {type(source).__name__}. For a study or a comparison, give the "
        "folder that was its `out`, or use the functions of fairsurge.plots."
    )


def report(results: PathArgument = "results", out: PathArgument | None = None) -> Path:
    """Write one HTML page from the stores, studies, comparisons, analyses and fits in a folder.

    Args:
        results: The folder. A result in it that cannot be read is left out, with a SpecWarning.
        out: The .html file to write. The default is report.html in that folder.

    Returns:
        The page's path.

    Examples:
        >>> run = fairsurge.simulate("sweeps/published.yaml", "mine/published.zarr")
        >>> fairsurge.report("mine").as_posix()
        'mine/report.html'
    """
    folder = local_path(results, keep_relative=True)
    page = folder / "report.html" if out is None else file_ending(out, ".html")
    with _progress.display():
        problems = write_report(folder, page)
    for what, why in problems:
        warnings.warn(f"{what} is left out. {why}", SpecWarning, stacklevel=2)
    return page

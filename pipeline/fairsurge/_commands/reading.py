"""Stores in Python."""

import xarray as xr

from fairsurge import _storage
from fairsurge._paths import PathArgument


def open_store(path: PathArgument, *, unfinished: bool = False) -> xr.Dataset:
    """Read a store. Unlike `xarray.open_zarr`, this refuses one that has lost a chunk.

    Args:
        path: The store of a run or a sweep, or a study's trials.zarr.
        unfinished: Accept a store that is not finished. Its `status` marks the missing points.

    Returns:
        Its contents. Those of a store over 64 MB are read on access.

    Examples:
        >>> run = fairsurge.simulate("sweeps/published.yaml", "published.zarr")
        >>> fairsurge.open_store("published.zarr").q.equals(run.q)
        True
    """
    return _storage.open(path, unfinished=unfinished)

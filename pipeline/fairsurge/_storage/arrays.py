"""One array of a store, described so that plain xarray opens it as it was in memory."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fairsurge._storage.chunk_files import zarr_settings


def create_array(
    folder: Path,
    sizes: Mapping[str, int],
    chunk: tuple[int, ...],
    dtype: Any,
    attributes: Mapping[str, Any],
    missing: float | None = None,
) -> Any:
    """The empty zarr array."""
    import zarr

    return zarr.create_array(
        _local(folder),
        shape=tuple(sizes.values()),
        chunks=chunk,
        dtype=str if is_text(dtype) else dtype,
        fill_value=missing,
        dimension_names=tuple(sizes),
        attributes=dict(attributes),
        **zarr_settings(),
    )


def create_root(folder: Path, attributes: Mapping[str, Any]) -> None:
    """It comes last, to show that all the arrays are there."""
    import zarr

    zarr.create_group(_local(folder), attributes=dict(attributes), zarr_format=3)


def is_text(dtype: Any) -> bool:
    return np.dtype(dtype).kind in "OUT"


def text_attributes(values: np.ndarray) -> dict[str, str]:
    """What makes xarray read text as Python strings. Other values need nothing.

    It would otherwise use NumPy's StringDType, on which `where` and `idxmax` fail. Text of a fixed
    width is no way out: zarr has no standard for it, and xarray cuts longer text down to it.
    """
    if not is_text(values.dtype):
        return {}
    unused, used = "", set(values.flat)
    while unused in used:
        unused += "?"
    return {"missing_value": unused}


def coordinate_attributes(names: Iterable[str]) -> dict[str, str]:
    """For a variable with these coordinates beside those of its dimensions."""
    listed = " ".join(names)
    return {"coordinates": listed} if listed else {}


def _local(folder: Path) -> Any:
    """Newer zarr would parse the path as a URL."""
    from zarr.storage import LocalStore

    return LocalStore(folder)

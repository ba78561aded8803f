"""Whole datasets in and out of stores."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from fairsurge._errors import SpecError
from fairsurge._paths import PathArgument, local_path
from fairsurge._storage.store import FINISHED, FORMAT_VERSION, METADATA, UNFINISHED, StoreFolder

if TYPE_CHECKING:
    import xarray as xr
    from zarr.storage import LocalStore


def save(dataset: "xr.Dataset", path: PathArgument) -> None:
    """Write a dataset that fits in memory as a finished store, in place of any store of ours."""
    folder = StoreFolder(local_path(path))
    # Loaded first, since it may be reading from the very store that it replaces.
    dataset = dataset.compute().drop_encoding()
    dataset = dataset.assign_attrs(format_version=FORMAT_VERSION, state=UNFINISHED)
    # Zarr has no standard for text of a fixed width.
    text = {name: v.astype(object) for name, v in dataset.variables.items() if v.dtype.kind == "U"}
    dataset = dataset.assign(text)
    with folder.writing():
        folder.adopt()
        with folder.exclusive(), warnings.catch_warnings():
            _ignore_the_mark()
            folder.reset({"format_version": FORMAT_VERSION})
            dataset.to_zarr(_local(folder.path), mode="a", zarr_format=3, consolidated=False)
            folder.set_state(FINISHED)


def open(path: PathArgument, *, unfinished: bool = False) -> "xr.Dataset":
    """Open a store lazily. One that is not finished is refused, unless `unfinished` is set."""
    import xarray as xr

    path = local_path(path)
    if not (path / METADATA).is_file():
        raise SpecError(f"{path}: there is no fairsurge store here.")
    try:
        with warnings.catch_warnings():
            _ignore_the_mark()
            warnings.filterwarnings("ignore", "Failed to open Zarr store with consolidated")
            dataset = xr.open_zarr(_local(path, read_only=True), chunks=None)
    except (KeyError, TypeError, ValueError) as error:
        raise SpecError(f"{path}: this is not a readable fairsurge store ({error}).") from error
    version = dataset.attrs.get("format_version")
    if not isinstance(version, int):
        raise SpecError(f"{path}: this zarr store was not written by fairsurge.")
    if version > FORMAT_VERSION:
        raise SpecError(
            f"{path}: the store has format version {version}, and this fairsurge reads up to "
            f"{FORMAT_VERSION}. Upgrade fairsurge."
        )
    if dataset.attrs.get("state") != FINISHED and not unfinished:
        raise SpecError(f"{path}: the store is unfinished. Run the command that began it again.")
    return dataset


def _local(path: Path, *, read_only: bool = False) -> "LocalStore":
    """xarray hands a path on as text, which newer zarr parses as a URL."""
    from zarr.storage import LocalStore

    return LocalStore(path, read_only=read_only)


def _ignore_the_mark() -> None:
    warnings.filterwarnings("ignore", "Object at .* is not recognized as a component of a Zarr")

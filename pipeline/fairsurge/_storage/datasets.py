"""Whole datasets in and out of stores."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fairsurge._errors import SpecError
from fairsurge._paths import PathArgument, local_path
from fairsurge._storage import arrays, chunk_files
from fairsurge._storage.schema import MOST_NUMBERED_SAMPLES
from fairsurge._storage.store import FINISHED, FORMAT_VERSION, METADATA, UNFINISHED, StoreFolder

if TYPE_CHECKING:
    import xarray as xr

_MOST_BYTES_LOADED = 64 * 10**6


def save(dataset: "xr.Dataset", path: PathArgument) -> None:
    """Write a dataset that fits in memory as a finished store, in place of any store of ours."""
    folder = StoreFolder(local_path(path))
    dataset = dataset.compute()  # first, since it may be reading from the store that it replaces
    with folder.writing():
        folder.adopt()
        with folder.exclusive(), folder.lease_patiently():
            folder.reset({"format_version": FORMAT_VERSION})
            for name in dataset.variables:
                _write(dataset[name], folder.path / str(name), name in dataset.data_vars)
            state = {"format_version": FORMAT_VERSION, "state": UNFINISHED}
            arrays.create_root(folder.path, dataset.attrs | state)
            folder.set_state(FINISHED)


def _write(array: "xr.DataArray", folder: Path, is_variable: bool) -> None:
    others = [str(name) for name in array.coords if is_variable and name not in array.dims]
    values, sizes = array.values, {str(dim): size for dim, size in array.sizes.items()}
    attributes = array.attrs | arrays.text_attributes(values) | arrays.coordinate_attributes(others)
    chunk = tuple(max(size, 1) for size in array.shape)
    arrays.create_array(folder, sizes, chunk, values.dtype, attributes)[...] = values


def open(path: PathArgument, *, unfinished: bool = False) -> "xr.Dataset":
    """A store's contents: in memory if they are small, and else lazy.

    A store that is not finished is refused, unless `unfinished` is set.
    """
    import xarray as xr

    from fairsurge._storage.guarded import GuardedStore

    folder, shown = StoreFolder(local_path(path)), local_path(path, keep_relative=True)
    if not folder.has(METADATA):
        raise SpecError(f"{shown}: there is no fairsurge store here.")
    store = GuardedStore(folder.path)
    try:
        _check_root(folder, shown, unfinished)
        if folder.mark.exists():
            store.complete_arrays = _complete_arrays(folder, shown)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Object at .* is not recognized as a component")
            warnings.filterwarnings("ignore", "Failed to open Zarr store with consolidated")
            dataset = xr.open_zarr(store, chunks=None)
        dataset.set_close(None)  # or every pickle would carry the store
        return _up_to_date(dataset.load() if dataset.nbytes <= _MOST_BYTES_LOADED else dataset)
    except SpecError:
        raise
    except (AttributeError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise SpecError(
            f"{shown}: this is not a readable fairsurge store ({error}). If it is damaged, run the "
            "command that made it again."
        ) from error


def _check_root(folder: StoreFolder, shown: Path, unfinished: bool) -> None:
    attributes = folder.root().get("attributes", {})
    version = attributes.get("format_version")
    if not isinstance(version, int):
        raise SpecError(f"{shown}: this zarr store was not written by fairsurge.")
    if version > FORMAT_VERSION:
        raise SpecError(
            f"{shown}: the store has format version {version}, and this fairsurge reads up to "
            f"{FORMAT_VERSION}. Upgrade fairsurge."
        )
    if attributes.get("state") != FINISHED and not unfinished:
        raise SpecError(f"{shown}: the store is unfinished. Run the command that began it again.")


def _complete_arrays(folder: StoreFolder, shown: Path) -> set[str]:
    """Those that have a file for every chunk. Only a finished store lists its arrays."""
    listed = (folder.root().get("consolidated_metadata") or {}).get("metadata", {})
    for name, array in listed.items():
        for file in chunk_files.lost(folder.path / name, array):
            raise SpecError(
                f"{shown}: the store is unfinished, since {name}/{file.name} is missing or cut "
                "short. Run the command that made it again."
            )
    return {name for name, array in listed.items() if chunk_files.has_every_chunk(array)}


def _up_to_date(dataset: "xr.Dataset") -> "xr.Dataset":
    """As this release would have it in memory, whichever release stored it."""
    text = {k: v.astype(object) for k, v in dataset.variables.items() if v.dtype.kind == "T"}
    lists = {k: " ".join(dataset.attrs[k]) for k in ("levers", "outcomes") if _is_list(dataset, k)}
    dataset = dataset.assign(text).assign_attrs(lists).drop_encoding()
    samples = dataset.sizes.get("sample", 0)
    if 0 < samples <= MOST_NUMBERED_SAMPLES and "sample" not in dataset.coords:
        return dataset.assign_coords(sample=np.arange(samples))
    return dataset


def _is_list(dataset: "xr.Dataset", attribute: str) -> bool:
    return isinstance(dataset.attrs.get(attribute), list)

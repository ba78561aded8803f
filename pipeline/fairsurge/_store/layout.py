"""The arrays of a sweep, before any has a value: as a store, or in memory."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numcodecs import Blosc

from fairsurge._store.folder import FORMAT_VERSION, UNFINISHED

if TYPE_CHECKING:
    import xarray as xr

# Light compression: anything stronger would cost a good part of what the values do.
CODEC = Blosc(cname="lz4", clevel=1, shuffle=Blosc.SHUFFLE)
_COORDINATE_CHUNK = 2**20


@dataclass(frozen=True)
class Array:
    """One result variable. Its dimensions follow those of the sweep."""

    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: str
    missing: float
    attrs: Mapping[str, Any]


@dataclass(frozen=True)
class Layout:
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    arrays: tuple[Array, ...]
    coords: Mapping[str, tuple[str, Any, Mapping[str, Any]]]  # dimension, values, attributes
    attrs: Mapping[str, Any]

    def create(self, path: Path, chunk: tuple[int, ...]) -> None:
        """Write the metadata and the coordinates. The root comes last, to show that all is there."""
        import zarr
        from zarr.codecs import BloscCodec

        codec = BloscCodec(cname=CODEC.cname, clevel=CODEC.clevel, shuffle="shuffle")
        # One flat folder for each array, and not a tree as deep as its dimensions.
        keys: Any = {"name": "default", "separator": "."}
        for name, (dim, values, attrs) in self.coords.items():
            is_text = np.asarray(values[:1]).dtype.kind in "OUT"
            stored = zarr.create_array(
                path / name,
                shape=(len(values),),
                chunks=(min(len(values), _COORDINATE_CHUNK),),
                dtype=str if is_text else np.asarray(values[:1]).dtype,
                chunk_key_encoding=keys,
                dimension_names=(dim,),
                attributes=dict(attrs),
                zarr_format=3,
            )
            for start in range(0, len(values), _COORDINATE_CHUNK):
                piece = slice(start, start + _COORDINATE_CHUNK)
                stored[piece] = np.asarray(values[piece])
        for array in self.arrays:
            dims = self.dims + array.dims
            attrs = dict(array.attrs)
            if labels := [n for n, (d, *_) in self.coords.items() if d in dims and d != n]:
                attrs["coordinates"] = " ".join(labels)
            zarr.create_array(
                path / array.name,
                shape=self.shape + array.shape,
                chunks=chunk + array.shape,
                dtype=array.dtype,
                fill_value=array.missing,
                compressors=codec,
                chunk_key_encoding=keys,
                dimension_names=dims,
                attributes=attrs,
                zarr_format=3,
            )
        zarr.create_group(path, attributes=self._attributes(UNFINISHED), zarr_format=3)

    def dataset(self, values: Mapping[str, np.ndarray], state: str) -> "xr.Dataset":
        """What a store would open as, from values whose first axis is the flat index."""
        import xarray as xr

        variables = {
            a.name: (self.dims + a.dims, values[a.name].reshape(self.shape + a.shape), a.attrs)
            for a in self.arrays
        }
        coords = {n: (d, np.asarray(v[:]), attrs) for n, (d, v, attrs) in self.coords.items()}
        return xr.Dataset(variables, coords, self._attributes(state))

    def _attributes(self, state: str) -> dict[str, Any]:
        return {**self.attrs, "format_version": FORMAT_VERSION, "state": state}

"""A sweep's variables and coordinates, from which its store or its Dataset in memory is made."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numcodecs import Blosc

from fairsurge._storage.store import FINISHED, FORMAT_VERSION, UNFINISHED

if TYPE_CHECKING:
    import xarray as xr

# Light compression: anything stronger would cost a good part of what the values do.
CODEC = Blosc(cname="lz4", clevel=1, shuffle=Blosc.SHUFFLE)
_COORDINATE_CHUNK = 2**19


@dataclass(frozen=True)
class StoredVariable:
    """One result variable. Its own dimensions follow those of the sweep."""

    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: str
    missing: float
    attrs: Mapping[str, object]


@dataclass(frozen=True)
class Coordinates:
    """One dimension's coordinates, range by range: a sample's are too many to hold whole."""

    length: int
    values: Callable[[int, int], Mapping[str, np.ndarray]]


@dataclass(frozen=True)
class Schema:
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    variables: tuple[StoredVariable, ...]
    coordinates: Mapping[str, Coordinates]
    attrs: Mapping[str, object]

    def create(self, path: Path, chunk: tuple[int, ...]) -> None:
        """Write metadata and coordinates. The root comes last, to show that all else is there."""
        import zarr

        labels = {dim: self._write_coordinates(path, dim) for dim in self.coordinates}
        for variable in self.variables:
            dims = self.dims + variable.dims
            names = " ".join(name for dim in dims for name in labels.get(dim, ()) if name != dim)
            _create_array(
                path / variable.name,
                shape=self.shape + variable.shape,
                chunks=chunk + variable.shape,
                dtype=variable.dtype,
                fill_value=variable.missing,
                dimension_names=dims,
                attributes=dict(variable.attrs) | ({"coordinates": names} if names else {}),
            )
        zarr.create_group(path, attributes=self._attributes(UNFINISHED), zarr_format=3)

    def dataset(self, values: Mapping[str, np.ndarray]) -> "xr.Dataset":
        """What the finished store would open as, from values along the flat index."""
        import xarray as xr

        variables = {
            a.name: (self.dims + a.dims, values[a.name].reshape(self.shape + a.shape), a.attrs)
            for a in self.variables
        }
        coords = {
            name: (dim, column)
            for dim, along in self.coordinates.items()
            for name, column in along.values(0, along.length).items()
        }
        return xr.Dataset(variables, coords, self._attributes(FINISHED))

    def _write_coordinates(self, path: Path, dim: str) -> list[str]:
        length, stored = self.coordinates[dim].length, {}
        for start in range(0, length, _COORDINATE_CHUNK):
            stop = min(start + _COORDINATE_CHUNK, length)
            for name, column in self.coordinates[dim].values(start, stop).items():
                if name not in stored:
                    stored[name] = _create_array(
                        path / name,
                        shape=(length,),
                        chunks=column.shape,
                        dtype=str if column.dtype.kind in "OUT" else column.dtype,
                        dimension_names=(dim,),
                    )
                stored[name][start:stop] = column
        return list(stored)

    def _attributes(self, state: str) -> dict[str, Any]:
        return {**self.attrs, "format_version": FORMAT_VERSION, "state": state}


def _create_array(path: Path, **description: Any) -> Any:
    import zarr
    from zarr.codecs import BloscCodec

    return zarr.create_array(
        path,
        compressors=BloscCodec(cname="lz4", clevel=CODEC.clevel, shuffle="shuffle"),
        # One flat folder for each array, and not a tree as deep as its dimensions.
        chunk_key_encoding={"name": "default", "separator": "."},
        zarr_format=3,
        **description,
    )

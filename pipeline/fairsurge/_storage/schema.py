"""A sweep's variables and coordinates, from which its store or its Dataset in memory is made."""

import json
import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fairsurge._storage import arrays, chunk_files
from fairsurge._storage.atomic import partial_name
from fairsurge._storage.store import FINISHED, FORMAT_VERSION, METADATA, UNFINISHED

if TYPE_CHECKING:
    import xarray as xr

# xarray loads a dimension's own coordinate on opening, so a larger sample goes without one.
MOST_NUMBERED_SAMPLES = 5_000_000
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
        """Write the layout: the metadata and the coordinates."""
        labels = {dim: self._write_coordinates(path, dim) for dim in self.coordinates}
        for variable in self.variables:
            dims = self.dims + variable.dims
            names = (name for dim in dims for name in labels.get(dim, ()) if name != dim)
            arrays.create_array(
                path / variable.name,
                dict(zip(dims, self.shape + variable.shape, strict=True)),
                chunk + variable.shape,
                variable.dtype,
                {**variable.attrs, **arrays.coordinate_attributes(names)},
                variable.missing,
            )
        arrays.create_root(path, self._attributes(UNFINISHED))

    def is_laid_out(self, path: Path) -> bool:
        """Whether all that `create` wrote is there and whole."""
        coordinates = [name for along in self.coordinates.values() for name in along.values(0, 1)]
        names = [".", *coordinates, *(variable.name for variable in self.variables)]
        try:
            found = {name: json.loads((path / name / METADATA).read_bytes()) for name in names}
        except (FileNotFoundError, ValueError):
            return False
        return not any(any(chunk_files.lost(path / name, found[name])) for name in coordinates)

    def mend(self, path: Path, chunk: tuple[int, ...]) -> None:
        """Write the layout again, around the blocks. That leaves the store unfinished."""
        self.create(fresh := partial_name(path / "layout"), chunk)
        for file in [fresh / METADATA, *fresh.glob("*/*")]:
            target = path / file.relative_to(fresh)
            target.parent.mkdir(exist_ok=True)
            file.replace(target)
        shutil.rmtree(fresh)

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
                    attributes = arrays.text_attributes(column)
                    stored[name] = arrays.create_array(
                        path / name, {dim: length}, column.shape, column.dtype, attributes
                    )
                stored[name][start:stop] = column
        return list(stored)

    def _attributes(self, state: str) -> dict[str, Any]:
        return {**self.attrs, "format_version": FORMAT_VERSION, "state": state}

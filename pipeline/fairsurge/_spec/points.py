"""The points of a sweep, computed range by range and never held whole."""

import math
from typing import Any

import numpy as np

from fairsurge._spec.sampling import draw, tables_for
from fairsurge._spec.sections.model import CHOICES
from fairsurge._spec.sections.sweep import LABEL
from fairsurge._spec.spec import Spec


class Points:
    """The product of the grid's keys, the cases and the sample, in C order.

    A spec without a sweep has one point and no dimension.
    """

    def __init__(self, spec: Spec) -> None:
        sweep = spec.sweep
        sizes = sweep.sizes if sweep else {}
        self.dims, self.shape = tuple(sizes), tuple(sizes.values())
        self.size = math.prod(self.shape)
        self._sample = sweep.sample if sweep else None
        self._tables = tables_for(self._sample) if self._sample else None
        self.sample_keys = tuple(self._sample.ranges) if self._sample else ()
        self._listed = {
            key: (key if key in sizes else "case", as_array(key, values))
            for key, values in (sweep.listed if sweep else {}).items()
        }
        self._labels = sweep.cases.get(LABEL, range(sizes["case"])) if sweep and sweep.cases else ()

    @property
    def coords(self) -> dict[str, tuple[str, np.ndarray]]:
        """The coordinates of the grid and the cases. For the sample's, see `sample_coords`."""
        labels = {"case": ("case", np.array(self._labels))} if self._labels else {}
        # zarr has no settled format for NumPy's fixed-width strings.
        return {
            name: (dim, values.astype(object) if values.dtype.kind == "U" else values)
            for name, (dim, values) in (labels | self._listed).items()
        }

    def sample_coords(self, start: int, stop: int) -> dict[str, np.ndarray]:
        """The sampled keys' values in a range of the dimension `sample`."""
        if self._sample is None:
            return {}
        return draw(self._sample, self._tables, np.arange(start, min(stop, self._sample.size)))

    def columns(self, start: int, stop: int) -> dict[str, np.ndarray]:
        """The swept keys' values in a range of the flat index."""
        return self.columns_at(np.arange(start, min(stop, self.size)))

    def columns_at(self, flat_index: np.ndarray) -> dict[str, np.ndarray]:
        if not self.dims:
            return {}
        index = dict(zip(self.dims, np.unravel_index(flat_index, self.shape), strict=True))
        columns = {key: values[index[dim]] for key, (dim, values) in self._listed.items()}
        return columns | (draw(self._sample, self._tables, index["sample"]) if self._sample else {})

    def spread(self, count: int) -> np.ndarray:
        """Flat indices: all of them, or else `count` scattered ones, the same on every call."""
        if self.size <= count:
            return np.arange(self.size)
        # Steps of the golden ratio resonate with no dimension's length.
        return np.sort((np.arange(count) * (math.sqrt(5) - 1) / 2 % 1 * self.size).astype(int))


def as_array(key: str, values: tuple[Any, ...]) -> np.ndarray:
    """No cap becomes inf, and a value that the case's price has no use for NaN."""
    if key in CHOICES:
        return np.array(values, dtype=str)
    array = np.array(values, dtype=float)
    return np.where(np.isnan(array), np.inf, array) if key == "q_ad" else array

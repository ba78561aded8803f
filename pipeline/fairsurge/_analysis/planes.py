"""A plane of two model keys, with one label in each cell. Regime and basin maps are both this."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np

from fairsurge._analysis.assumed_rates import peak_models
from fairsurge._json import OPTIONAL
from fairsurge._model.arrays import Array
from fairsurge._model.parameters import Parameters
from fairsurge._spec import Spec, keys

Grid = Mapping[str, Sequence[float]]

INVALID = "invalid"


@dataclass(frozen=True, eq=False)
class PlaneAxis:
    parameter: str
    values: np.ndarray
    model_value: float | tuple[float, ...] | None  # as the spec states it


@dataclass(frozen=True, eq=False)
class Plane:
    load: str
    x: PlaneAxis
    y: PlaneAxis
    labels: list[str]  # the last one marks invalid models
    shares: Annotated[np.ndarray, "label"]
    cells: Annotated[np.ndarray, "y x"]  # indices into `labels`
    fixed_point_count: Annotated[np.ndarray, "y x"] | None = field(
        default=None, metadata=OPTIONAL
    )  # of a regime map


def plane_models(spec: Spec, grid: Grid, section: str) -> tuple[Parameters, Array]:
    """The valid models of the plane, row by row, and which cells they are."""
    mesh = np.meshgrid(*(np.sort(values) for values in grid.values()))
    columns = {key: axis.ravel() for key, axis in zip(grid, mesh, strict=True)}
    m, valid = peak_models(spec, columns)
    if not valid.any():
        raise spec.error(("analysis", section, "grid"), "no cell of this grid is a valid model")
    return m, valid


def labelled_plane(
    spec: Spec, grid: Grid, load: str, labels: Sequence[str], index: Array, valid: Array
) -> Plane:
    """`index` has the label of each valid cell."""
    x, y = (PlaneAxis(key, np.sort(at), keys.value(spec.model, key)) for key, at in grid.items())
    cells = np.full(len(valid), len(labels))
    cells[valid] = index
    shares = np.bincount(cells, minlength=len(labels) + 1) / len(cells)
    return Plane(load, x, y, [*labels, INVALID], shares, cells.reshape(len(y.values), -1))

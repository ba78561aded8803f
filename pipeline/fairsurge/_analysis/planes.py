"""A plane of two model keys, with one label in each cell. Regime and basin maps are both this."""

from collections.abc import Mapping, Sequence

import numpy as np

from fairsurge._analysis.assumed_rates import peak_models
from fairsurge._analysis.local_stability import Record
from fairsurge._model.arrays import Array
from fairsurge._model.parameters import Parameters
from fairsurge._spec import Spec, keys

Grid = Mapping[str, Sequence[float]]

INVALID = "invalid"


def plane_models(spec: Spec, grid: Grid, section: str) -> tuple[Parameters, Array]:
    """The valid models of the plane, row by row, and which cells they are."""
    mesh = np.meshgrid(*(np.sort(values) for values in grid.values()))
    columns = {key: axis.ravel() for key, axis in zip(grid, mesh, strict=True)}
    m, valid = peak_models(spec, columns)
    if not valid.any():
        raise spec.error(("analysis", section, "grid"), "no cell of this grid is a valid model")
    return m, valid


def plane_record(
    spec: Spec, grid: Grid, load: str, labels: Sequence[str], index: Array, valid: Array
) -> Record:
    """`cells[row][column]` is an index into `labels`, whose last entry marks invalid models."""
    x, y = (
        {"parameter": key, "values": np.sort(values), "model_value": keys.value(spec.model, key)}
        for key, values in grid.items()
    )
    cells = np.full(len(valid), len(labels))
    cells[valid] = index
    return {
        "load": load,
        "x": x,
        "y": y,
        "labels": [*labels, INVALID],
        "shares": np.bincount(cells, minlength=len(labels) + 1) / len(cells),
        "cells": cells.reshape(len(y["values"]), -1),
    }

"""The values that a caller gives to model keys, point by point, in `evaluate` and `score`."""

from typing import Any

import numpy as np

from fairsurge._errors import SpecError, refuse_tracer
from fairsurge._readers.messages import shown
from fairsurge._spec.points import as_array
from fairsurge._spec.sections.model import CHOICES, swept_value


def columns_of(given: Any) -> dict[str, np.ndarray]:
    """From a mapping, a Dataset, a DataFrame or one of its rows. A scalar holds for all points."""
    if not hasattr(given, "items"):
        raise SpecError(f"expected model keys with their values, got {shown(given)}")
    columns = {str(key): _column(str(key), values) for key, values in given.items()}
    size = next((len(column) for column in columns.values() if column.ndim), 1)
    return {key: x if x.ndim else np.full(size, x) for key, x in columns.items()}


def _column(key: str, given: Any) -> np.ndarray:
    for each in given if isinstance(given, list | tuple) else [given]:
        refuse_tracer(each)
    try:
        column = np.asarray(given)
        if column.dtype.kind in "iuf" and key not in CHOICES:
            return column.astype(float)
        cells = np.atleast_1d(column).tolist()
        return as_array(key, tuple(swept_value(key, each) for each in cells)).reshape(column.shape)
    except ValueError as error:
        raise SpecError(f"{key}: {error}") from error

"""The arrays that formulas work on.

The batch of models is always the last axis, so that a per-class array broadcasts against a
per-model one, and the formulas read as they do for one model.
"""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np

# A NumPy array, a JAX array or a Taylor series: the formulas serve all three.
Array = Any
PerModel = Annotated[Array, "model"]
PerClass = Annotated[Array, "class model"]


def namespace(*arrays: Array) -> Any:
    """The array library that can handle all of `arrays`."""
    libraries = (x.__array_namespace__() for x in arrays if hasattr(x, "__array_namespace__"))
    return next((library for library in libraries if library is not np), np)


def total(per_class: PerClass) -> PerModel:
    """The sum over the classes."""
    if isinstance(per_class, np.ndarray):  # NumPy's own order of adding depends on the batch size
        return sum(per_class[1:], start=per_class[0])
    return per_class.sum(axis=0)


def stack(rows: Sequence[Array], axis: int = 0) -> Array:
    """Rows of one entry, or of one per model, as one array."""
    library = namespace(*rows)
    return library.stack(library.broadcast_arrays(*map(library.atleast_1d, rows)), axis)


def share(part: Array, whole: Array, if_none: float) -> Array:
    with np.errstate(all="ignore"):
        return np.where(whole > 0, part / whole, if_none)

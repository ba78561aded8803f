"""The arrays that formulas work on.

The batch of models is always the last axis, so that a per-class array broadcasts against a
per-model one, and the formulas read as they do for one model.
"""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np

# A NumPy array, a JAX array or a Taylor series: the formulas serve all three. Those that build
# a model must also take complex numbers, whose imaginary parts carry derivatives.
Array = Any
PerModel = Annotated[Array, "model"]
PerClass = Annotated[Array, "class model"]

_PLAIN = np.ndarray, np.generic


def namespace(*arrays: Array) -> Any:
    """The array library that can handle all of `arrays`."""
    for x in arrays:
        if not isinstance(x, _PLAIN) and hasattr(x, "__array_namespace__"):
            return x.__array_namespace__()
    return np


def total(per_class: PerClass) -> PerModel:
    """The sum over the classes."""
    if isinstance(per_class, np.ndarray):  # NumPy's own order of adding depends on the batch size
        return sum(per_class[1:], start=per_class[0])
    return per_class.sum(axis=0)


def models_at(x: Array, index: Array) -> Array:
    """`x[..., index]`, which NumPy's `take` does up to five times as fast for integers."""
    is_integers = isinstance(index, np.ndarray) and index.dtype.kind == "i"
    return x.take(index, axis=-1) if is_integers else x[..., index]


def larger(x: Array, y: Array) -> Array:
    """The maximum, or y if either is NaN. Compiled, that is one instruction in place of four."""
    return namespace(x, y).where(x > y, x, y)


def smaller(x: Array, y: Array) -> Array:
    """The minimum, or y if either is NaN."""
    return namespace(x, y).where(x < y, x, y)


def stack(rows: Sequence[Array], axis: int = 0) -> Array:
    """Rows of one entry, or of one per model, as one array."""
    library = namespace(*rows)
    shapes = {getattr(row, "shape", ()) for row in rows}
    if len(shapes) > 1 or () in shapes:
        rows = library.broadcast_arrays(*map(library.atleast_1d, rows))
    return library.stack(rows, axis)


def share(part: Array, whole: Array, if_none: float) -> Array:
    with np.errstate(all="ignore"):
        return namespace(part, whole).where(whole > 0, part / whole, if_none)

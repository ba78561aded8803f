"""A tree of arrays with the batch axis last, as the rows of one matrix.

A compiled call costs time for each argument, so a whole state goes in and out as one.
"""

from math import prod
from typing import Any, NamedTuple

import jax

from fairsurge._model.arrays import Array


class Layout(NamedTuple):
    tree: Any
    leaves: tuple[tuple[tuple[int, ...], str], ...]  # shape without the batch axis, and dtype

    @classmethod
    def of(cls, value: Any) -> "Layout":
        leaves, tree = jax.tree.flatten(value)
        return cls(tree, tuple((leaf.shape[:-1], leaf.dtype.str) for leaf in leaves))

    def unpack(self, matrix: Array) -> Any:
        """One column of the matrix gives one lane's tree."""
        leaves, row = [], 0
        for shape, dtype in self.leaves:
            size = prod(shape)
            leaves.append(matrix[row : row + size].reshape(shape + matrix.shape[1:]).astype(dtype))
            row += size
        return jax.tree.unflatten(self.tree, leaves)


def pack(library: Any, value: Any) -> Array:
    """In float64, which holds whole numbers up to 2^53 exactly."""
    return library.concatenate(rows(value), dtype=float)


def rows(value: Any) -> list[Array]:
    """Each leaf as a matrix with a column for each lane."""
    return [leaf.reshape(prod(leaf.shape[:-1]), leaf.shape[-1]) for leaf in jax.tree.leaves(value)]

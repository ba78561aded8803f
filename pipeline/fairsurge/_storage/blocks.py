"""How a grid is cut into blocks."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import prod

import numpy as np


@dataclass(frozen=True)
class Blocks:
    """Boxes that tile a grid. Each is one chunk of every array, so no two writers share a file.

    Only one axis is cut in part: the later ones are whole, and the earlier ones one point thick.
    That makes each box one unbroken range of the flat index too.
    """

    shape: tuple[int, ...]
    chunk: tuple[int, ...]

    @classmethod
    def cut(cls, shape: tuple[int, ...], size: int) -> "Blocks":
        """Blocks of nearly equal size, with at most `size` points each."""
        chunk: list[int] = []
        for length in reversed(shape):
            pieces = _pieces(length, size)
            chunk.insert(0, _pieces(length, pieces))
            size = max(size // length, 1)
        return cls(shape, tuple(chunk))

    def __len__(self) -> int:
        return prod(self._counts)

    def position(self, block: int) -> tuple[int, ...]:
        """The block's place among the chunks."""
        return tuple(int(i) for i in np.unravel_index(block, self._counts))

    def extent(self, block: int) -> tuple[int, ...]:
        """The block's own shape, which is less than a chunk's at the far edge."""
        axes = zip(self.shape, self.chunk, self.position(block), strict=True)
        return tuple(min(width, length - i * width) for length, width, i in axes)

    def span(self, block: int) -> range:
        """The block's points, by their C-order flat index."""
        corner = [i * width for i, width in zip(self.position(block), self.chunk, strict=True)]
        start = int(np.ravel_multi_index(corner, self.shape))
        return range(start, start + prod(self.extent(block)))

    def size_of(self, blocks: Iterable[int]) -> int:
        """How many points those blocks have together."""
        return sum(prod(self.extent(block)) for block in blocks)

    @property
    def _counts(self) -> tuple[int, ...]:
        return tuple(map(_pieces, self.shape, self.chunk))


def _pieces(length: int, width: int) -> int:
    return -(-length // width)

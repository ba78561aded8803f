"""What one run does to a sweep's store: everything, or one step of a job array."""

from typing import NamedTuple


class Step(NamedTuple):
    blocks: slice | None = None  # those that it computes, if they are missing
    creates: bool = True  # whether it may create or replace the store
    finishes: bool = False  # whether it fails if a block is missing at its end

    @classmethod
    def shard(cls, number: int, shards: int) -> "Step":
        """Blocks are dealt out in turn, so that a costly corner of the grid is shared too."""
        return cls(slice(number - 1, None, shards))

    @property
    def is_shard(self) -> bool:
        return self.blocks is not None and not self.finishes


WHOLE = Step(slice(None), finishes=True)
BY_FLAG = {
    "prepare": Step(),
    "status": Step(creates=False),
    "finish": Step(creates=False, finishes=True),
}

"""A sweep's store, read and written block by block by any number of processes.

Chunks are encoded here and not through zarr's arrays: importing zarr in each worker, and its
cost for each write, would take a good part of a short sweep. Zarr still writes the metadata.
"""

import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numcodecs import blosc

from fairsurge._errors import FairsurgeError, SpecError
from fairsurge._storage import folder
from fairsurge._storage.blocks import Blocks
from fairsurge._storage.folder import FINISHED, FORMAT_VERSION, UNFINISHED
from fairsurge._storage.layout import CODEC, Array, Layout

blosc.use_threads = False  # with threads, the same values give other bytes

_LOCK_WAIT = 3.0  # seconds; enough for a killed run's worker to end its last write
_DIFFERENCES = {
    "format_version": "is in another format",
    "spec_hash": "holds the results of another spec",
    "grid": "holds the results of another spec",
    "code_hash": "was computed by other code (fairsurge or a numerical library has changed)",
}


@dataclass(frozen=True)
class BlockStore:
    path: Path
    arrays: tuple[Array, ...]  # in the order of writing; status is the last
    blocks: Blocks
    contents: Mapping[str, Any]  # of the mark

    def write(self, block: int, values: Mapping[str, np.ndarray]) -> None:
        """Store one block, from values whose first axis runs over its points."""
        extent = self.blocks.extent(block)
        with self._holding():
            for array in self.arrays:
                chunk = np.ascontiguousarray(values[array.name], array.dtype)
                if extent != self.blocks.chunk:
                    part = chunk.reshape(extent + array.shape)
                    chunk = np.full(self.blocks.chunk + array.shape, array.missing, array.dtype)
                    chunk[tuple(map(slice, extent))] = part
                folder.write_atomically(self._file(array, block), CODEC.encode(chunk))

    def read(self, block: int, array: Array) -> np.ndarray:
        file = self._file(array, block)
        try:
            chunk = np.frombuffer(CODEC.decode(file.read_bytes()), array.dtype)
            chunk = chunk.reshape(self.blocks.chunk + array.shape)
        except (RuntimeError, ValueError) as error:
            raise FairsurgeError(
                f"{file} is damaged. Delete it, and the same command computes it again."
            ) from error
        return chunk[tuple(map(slice, self.blocks.extent(block)))].reshape(-1, *array.shape)

    def missing(self, blocks: Iterable[int]) -> Iterator[int]:
        """Those of the blocks that lack a chunk. A machine's crash can leave empty ones."""
        for block in blocks:
            try:
                if not all(self._file(a, block).stat().st_size for a in reversed(self.arrays)):
                    yield block
            except FileNotFoundError:
                yield block

    def is_finished(self) -> bool:
        return folder.is_finished(self.path) and self._is_whole()

    def update_state(self) -> bool:
        """Call the store finished if it has every block and unfinished if not, and tell which."""
        with self._holding():
            # Asked first, or we could undo the finish of a run that ends while we are looking.
            finished = folder.is_finished(self.path)
            whole = self._is_whole()
            if whole != finished:
                folder.set_state(self.path, FINISHED if whole else UNFINISHED)
        return whole

    def _is_whole(self) -> bool:
        return next(self.missing(range(len(self.blocks))), None) is None

    @contextmanager
    def _holding(self) -> Iterator[None]:
        # A killed run's workers can outlive it, and must not write into what has replaced it.
        if not (self.path / folder.MARK).exists():
            raise FairsurgeError(
                f"{self.path}: the store is not there. Either it was removed, or a worker does "
                "not share the file system that it is on."
            )
        with folder.writing(self.path), folder.locked(self.path):
            if folder.contents(self.path) != self.contents:
                raise FairsurgeError(f"{self.path}: another run has replaced the store.")
            yield

    def _file(self, array: Array, block: int) -> Path:
        position = self.blocks.position(block) + (0,) * len(array.shape)
        return self.path / array.name / ".".join(map(str, ("c", *position)))


@contextmanager
def claim(
    path: Path, layout: Layout, blocks: Blocks, *, overwrite: bool = False, create: bool = True
) -> Iterator[BlockStore]:
    """The store for this layout, created if need be, and safe from replacement meanwhile.

    One that is there already keeps its own blocks. Runs of the same spec and code may share it,
    since they write the same bytes.
    """
    path = path.absolute()  # workers have their own working directories
    identity = {
        "format_version": FORMAT_VERSION,
        "spec_hash": layout.attrs["spec_hash"],
        "code_hash": layout.attrs["code_hash"],
        "grid": [list(axis) for axis in zip(layout.dims, layout.shape, strict=True)],
    }
    store = BlockStore(path, layout.arrays, blocks, identity | {"chunk": list(blocks.chunk)})
    absent = SpecError(f"{path}: there is no store here yet. Run the sweep, or --prepare it.")
    if create:
        with folder.writing(path):
            folder.adopt(path)
    elif not (path / folder.MARK).exists():
        raise absent
    give_up = time.monotonic() + _LOCK_WAIT
    while True:
        with folder.locked(path):
            found = folder.contents(path)
            if found is None and not create:
                raise absent
            if found is not None and _is_ours(path, found, identity, overwrite and create):
                blocks = Blocks(layout.shape, tuple(found["chunk"]))
                store = replace(store, blocks=blocks, contents=found)
                yield store
                break
        try:
            with folder.writing(path), folder.locked(path, alone=True):
                if folder.contents(path) == found:  # or another run was quicker
                    folder.reset(path, dict(store.contents))
                    layout.create(path, blocks.chunk)
        except folder.Busy:
            if time.monotonic() > give_up:
                raise
            time.sleep(0.05)
    # The last run to leave tidies up, if it may write here at all.
    with suppress(folder.Busy, OSError), folder.locked(path, alone=True):
        folder.remove_partial_files(path)


def _is_ours(
    path: Path, found: Mapping[str, Any], identity: Mapping[str, Any], overwrite: bool
) -> bool:
    for key, difference in _DIFFERENCES.items():
        if found.get(key) != identity[key]:
            if overwrite:
                return False
            raise SpecError(
                f"{path} {difference}. Choose another path, or replace it with --overwrite "
                "(overwrite=True in Python)."
            )
    return True

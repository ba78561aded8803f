"""A sweep's store, read and written block by block by any number of processes.

Chunks are encoded here and not through zarr's arrays: importing zarr in each worker, and its
cost for each write, would take a good part of a short sweep. Zarr still writes the metadata.
"""

import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import numpy as np
from numcodecs import blosc

from fairsurge._errors import FairsurgeError, SpecError
from fairsurge._paths import local_path
from fairsurge._storage.atomic import write_atomically
from fairsurge._storage.blocks import Blocks
from fairsurge._storage.folder import Busy
from fairsurge._storage.schema import CODEC, Schema, StoredVariable
from fairsurge._storage.store import FINISHED, FORMAT_VERSION, UNFINISHED, Label, StoreFolder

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
    folder: StoreFolder
    variables: tuple[StoredVariable, ...]  # in the order of writing; status is the last
    blocks: Blocks
    label: Label

    def write(self, block: int, values: Mapping[str, np.ndarray]) -> None:
        """Store one block, from values whose first axis runs over its points."""
        extent = self.blocks.extent(block)
        with self._write_access():
            for variable in self.variables:
                chunk = np.ascontiguousarray(values[variable.name], variable.dtype)
                if extent != self.blocks.chunk:
                    part = chunk.reshape(extent + variable.shape)
                    shape = self.blocks.chunk + variable.shape
                    chunk = np.full(shape, variable.missing, variable.dtype)
                    chunk[tuple(map(slice, extent))] = part
                write_atomically(self._file(variable, block), CODEC.encode(chunk))

    def read(self, block: int, variable: StoredVariable) -> np.ndarray:
        file = self._file(variable, block)
        try:
            chunk = np.frombuffer(CODEC.decode(file.read_bytes()), variable.dtype)
            chunk = chunk.reshape(self.blocks.chunk + variable.shape)
        except (RuntimeError, ValueError) as error:
            raise FairsurgeError(
                f"{file} is damaged. Delete it, and the same command computes it again."
            ) from error
        return chunk[tuple(map(slice, self.blocks.extent(block)))].reshape(-1, *variable.shape)

    def missing(self, blocks: Iterable[int]) -> Iterator[int]:
        """Those of the blocks that lack a chunk. A machine's crash can leave empty ones."""
        for block in blocks:
            try:
                if not all(self._file(a, block).stat().st_size for a in reversed(self.variables)):
                    yield block
            except FileNotFoundError:
                yield block

    def is_finished(self) -> bool:
        return self.folder.is_finished() and self._is_whole()

    def update_state(self) -> bool:
        """Set the state by whether the store has every block, and return whether it has."""
        with self._write_access():
            # Asked first, or we could undo the finish of a run that ends while we are looking.
            finished = self.folder.is_finished()
            whole = self._is_whole()
            if whole != finished:
                self.folder.set_state(FINISHED if whole else UNFINISHED)
        return whole

    def _is_whole(self) -> bool:
        return next(self.missing(range(len(self.blocks))), None) is None

    @contextmanager
    def _write_access(self) -> Iterator[None]:
        # A killed run's workers can outlive it, and must not write into what has replaced it.
        if not self.folder.mark.exists():
            raise FairsurgeError(
                f"{self.folder.path}: the store is not there. Either it was removed, or a worker "
                "does not share the file system that it is on."
            )
        with self.folder.writing(), self.folder.shared():
            if self.folder.label() != self.label:
                raise FairsurgeError(f"{self.folder.path}: another run has replaced the store.")
            yield

    def _file(self, variable: StoredVariable, block: int) -> Path:
        position = self.blocks.position(block) + (0,) * len(variable.shape)
        return self.folder.path / variable.name / ".".join(map(str, ("c", *position)))


@contextmanager
def claim(
    path: Path, schema: Schema, blocks: Blocks, *, overwrite: bool = False, create: bool = True
) -> Iterator[BlockStore]:
    """The store for this schema, created if need be, and safe from replacement meanwhile.

    One that is there already keeps its own blocks. Runs of the same spec and code may share it,
    since they write the same bytes.
    """
    folder = StoreFolder(local_path(path))  # workers have their own working directories
    label = {
        "format_version": FORMAT_VERSION,
        "spec_hash": schema.attrs["spec_hash"],
        "code_hash": schema.attrs["code_hash"],
        "grid": [list(axis) for axis in zip(schema.dims, schema.shape, strict=True)],
        "chunk": list(blocks.chunk),
    }
    absent = SpecError(
        f"{folder.path}: there is no store here yet. Run the sweep, or --prepare it."
    )
    if create:
        with folder.writing():
            folder.adopt()
    elif not folder.mark.exists():
        raise absent
    give_up = time.monotonic() + _LOCK_WAIT
    while True:
        with folder.shared():
            found = folder.label()
            if found is None and not create:
                raise absent
            if found is not None and _can_resume(folder, found, label, overwrite and create):
                blocks = Blocks(schema.shape, tuple(cast(list[int], found["chunk"])))
                yield BlockStore(folder, schema.variables, blocks, found)
                break
        try:
            with folder.writing(), folder.exclusive():
                if folder.label() == found:  # or another run was quicker
                    folder.reset(label)
                    schema.create(folder.path, blocks.chunk)
        except Busy:
            if time.monotonic() > give_up:
                raise
            time.sleep(0.05)
    # The last run to leave tidies up, if it may write here at all.
    with suppress(Busy, OSError), folder.exclusive():
        folder.tidy()


def _can_resume(folder: StoreFolder, found: Label, wanted: Label, overwrite: bool) -> bool:
    for key, difference in _DIFFERENCES.items():
        if found.get(key) != wanted[key]:
            if overwrite:
                return False
            raise SpecError(
                f"{folder.path} {difference}. Choose another path, or replace it with --overwrite "
                "(overwrite=True in Python)."
            )
    return True

"""A sweep's store, read and written block by block by any number of processes.

Chunks are encoded here and not through zarr's arrays: importing zarr in each worker, and its
cost for each write, would take a good part of a short sweep. Zarr still writes the metadata.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, unquote

import numpy as np

from fairsurge._errors import FairsurgeError
from fairsurge._storage import chunk_files
from fairsurge._storage.atomic import staged
from fairsurge._storage.blocks import Blocks
from fairsurge._storage.schema import StoredVariable
from fairsurge._storage.store import FINISHED, UNFINISHED, Label, StoreFolder
from fairsurge._text import distinct

# An empty file for each backend that has written a block: any number of writers can add to those.
_BACKEND = "backend="


@dataclass(frozen=True)
class BlockStore:
    folder: StoreFolder
    variables: tuple[StoredVariable, ...]  # in the order of writing; status is the last
    blocks: Blocks
    label: Label

    def write(self, block: int, values: Mapping[str, np.ndarray], backend: str) -> None:
        """Store one block, from values whose first axis runs over its points."""
        contents = {self._file(v, block): self._encoded(block, v, values) for v in self.variables}
        with self._write_access():
            try:
                with staged(contents):
                    # This needs no lock: a later replacement takes the staged files away with it.
                    self.check_label()
                    (self._status_folder / f"{_BACKEND}{quote(backend, safe='')}").touch()
            except FileNotFoundError:
                # A run that cannot see our lock has replaced the store, or finished and tidied it.
                self.check_label()
                if list(self.missing([block])):
                    raise

    def read(self, block: int, variable: StoredVariable) -> np.ndarray:
        file = self._file(variable, block)
        try:
            chunk = np.frombuffer(chunk_files.decode(file.read_bytes()), variable.dtype)
            chunk = chunk.reshape(self.blocks.chunk + variable.shape)
        except (RuntimeError, ValueError) as error:
            raise FairsurgeError(
                f"{file} is damaged. Run the sweep again, which computes that block anew."
            ) from error
        return chunk[tuple(map(slice, self.blocks.extent(block)))].reshape(-1, *variable.shape)

    def missing(self, blocks: Iterable[int], *, verify: bool = False) -> Iterator[int]:
        """Those of the blocks that lack a whole chunk. `verify` tests the checksums too."""
        for block in blocks:
            files = (self._file(variable, block) for variable in reversed(self.variables))
            if not all(chunk_files.is_whole(file, verify=verify) for file in files):
                yield block

    def is_finished(self) -> bool:
        return self.folder.root()["attributes"]["state"] == FINISHED and self._is_whole()

    def update_state(self) -> bool:
        """Set the state by whether the store has every block, and return whether it has."""
        with self._write_access():
            # Asked first, or we could undo the finish of a run that ends while we are looking.
            found = self.folder.root()["attributes"]
            is_whole = self._is_whole()
            state, backend = (FINISHED, self._backends()) if is_whole else (UNFINISHED, None)
            if (found["state"], found.get("backend")) != (state, backend):
                with self.folder.lease_patiently():
                    self.check_label()
                    self.folder.set_state(state, backend=self._backends() if is_whole else None)
            self.check_label()  # or the blocks that we counted may be another sweep's
        return is_whole

    def check_label(self) -> None:
        """A killed run's workers can outlive it, and must not write into what has replaced it."""
        if self.folder.label() != self.label:
            raise FairsurgeError(f"{self.folder.path}: another run has replaced the store.")

    def _is_whole(self) -> bool:
        return next(self.missing(range(len(self.blocks))), None) is None

    def _backends(self) -> str:
        names = (file.name for file in self._status_folder.glob(f"{_BACKEND}*"))
        return distinct(unquote(name.removeprefix(_BACKEND)) for name in names)

    @contextmanager
    def _write_access(self) -> Iterator[None]:
        if not self.folder.mark.exists():
            raise FairsurgeError(
                f"{self.folder.path}: the store is not there. Either it was removed, or a worker "
                "does not share the file system that it is on."
            )
        with self.folder.writing(), self.folder.shared():
            self.check_label()
            yield

    def _encoded(
        self, block: int, variable: StoredVariable, values: Mapping[str, np.ndarray]
    ) -> bytes:
        chunk = np.ascontiguousarray(values[variable.name], variable.dtype)
        if (extent := self.blocks.extent(block)) != self.blocks.chunk:
            part = chunk.reshape(extent + variable.shape)
            chunk = np.full(self.blocks.chunk + variable.shape, variable.missing, variable.dtype)
            chunk[tuple(map(slice, extent))] = part
        return chunk_files.encode(chunk)

    @property
    def _status_folder(self) -> Path:
        return self.folder.path / self.variables[-1].name

    def _file(self, variable: StoredVariable, block: int) -> Path:
        position = self.blocks.position(block) + (0,) * len(variable.shape)
        return self.folder.path / variable.name / chunk_files.name(position)

"""Creating, resuming, mending or replacing a sweep's store, beside any number of other runs."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import cast

from fairsurge._errors import SpecError
from fairsurge._paths import local_path
from fairsurge._storage.blocks import Blocks
from fairsurge._storage.chunks import BlockStore
from fairsurge._storage.folder import Busy
from fairsurge._storage.lease import Leased
from fairsurge._storage.schema import Schema
from fairsurge._storage.store import FORMAT_VERSION, Label, StoreFolder, pause

_LOCK_WAIT = 3.0  # seconds; enough for a killed run's worker to end its last write
_DIFFERENCES = {
    "format_version": "is in another format",
    "spec_hash": "holds the results of another spec",
    "grid": "holds the results of another spec",
    "code_hash": "was computed by other code (fairsurge or a numerical library has changed)",
}


@contextmanager
def claim(
    path: Path, schema: Schema, blocks: Blocks, *, overwrite: bool = False, create: bool = True
) -> Iterator[BlockStore]:
    """The store for this schema, created if need be, and safe from replacement meanwhile.

    One that is there already keeps its own blocks. Runs of the same spec and code may share it,
    since they write the same bytes.
    """
    folder = StoreFolder(local_path(path))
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
                store = BlockStore(folder, schema.variables, blocks, found)
                _mend_layout(store, schema)
                yield store
                return
        try:
            with folder.writing(), folder.exclusive(), folder.lease():
                if folder.label() == found:  # or another run was quicker
                    folder.reset(label)
                    schema.create(folder.path, blocks.chunk)
        except Leased:  # another run is creating it, however long that takes
            give_up = time.monotonic() + _LOCK_WAIT
            pause()
        except Busy:
            if time.monotonic() > give_up:
                raise
            pause()


def _mend_layout(store: BlockStore, schema: Schema) -> None:
    """Write the metadata and the coordinates again if any is damaged, and keep the blocks."""
    folder = store.folder
    if not schema.is_laid_out(folder.path):
        with folder.writing(), folder.lease_patiently():
            store.check_label()
            schema.mend(folder.path, store.blocks.chunk)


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

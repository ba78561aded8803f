"""A folder that holds a zarr store: what is in it, and whether it is finished."""

import json
import random
import time
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from typing import Any

from fairsurge._storage.atomic import partial_name, remove_partial_files, write_atomically
from fairsurge._storage.folder import Busy, Folder
from fairsurge._storage.lease import Lease, Leased, take

FORMAT_VERSION = 1
FINISHED, UNFINISHED = "finished", "unfinished"
METADATA = "zarr.json"

Label = Mapping[str, object]  # the JSON in the mark, which says what the store holds


class StoreFolder(Folder):
    KIND = "store"
    MARK = "fairsurge-store.json"
    BUSY = "another run is writing this store"

    def endangered(self) -> str | None:
        return "it" if any(self.path.iterdir()) else None

    def label(self) -> Label | None:
        """None if the store's creation never came to its end."""
        try:
            content = self.mark.read_bytes()
            # Read twice, since without locks a replacement may begin or end between our looks.
            if not self.has(METADATA) or content != self.mark.read_bytes():
                return None
            return json.loads(content)
        except (FileNotFoundError, ValueError):
            return {}

    def lease(self) -> AbstractContextManager[Lease]:
        """The sole right to change anything but blocks, or else Leased."""
        return take(self.path, alone=True)

    @contextmanager
    def lease_patiently(self) -> Iterator[None]:
        """Wait for that right. Whoever has it gives it up soon, or is found to be dead."""
        with ExitStack() as stack:
            while True:
                try:
                    stack.enter_context(self.lease())
                    break
                except Leased:
                    pause()
            yield

    def reset(self, label: Label) -> None:
        """Remove the arrays, and nothing else a user may have put here. Needs the lease."""
        (self.path / METADATA).unlink(missing_ok=True)
        for metadata in list(self.path.glob(f"*/{METADATA}")):
            # Renamed first, so that a kill cannot leave old chunks under a name that is used again.
            metadata.parent.rename(partial_name(metadata.parent))
        self._remove_leftovers()
        self.mark.write_text(json.dumps(label) + "\n")

    def tidy(self, *, is_last_run: bool) -> None:
        """Remove what killed writers left in a finished store, if we may write here at all.

        Only a working lock shows that nobody else is at work. Without one, this is left to a run
        that is meant to be the last.
        """
        with suppress(Busy, Leased, OSError), self.exclusive(), self.lease() as lease:
            if lease.has_locks or is_last_run:
                self._remove_leftovers()

    def _remove_leftovers(self) -> None:
        remove_partial_files(self.path, "*", "*/*")

    def root(self) -> dict[str, Any]:
        """The group's metadata."""
        return json.loads((self.path / METADATA).read_bytes())

    def set_state(self, state: str, **attributes: str | None) -> None:
        """Change the `state` attribute and, with it, what plain xarray does on opening.

        Only a finished store has consolidated metadata, so xarray warns about every other.
        Further attributes are set in the same step, or removed if they are None.
        """
        root = self.root()
        changed = root["attributes"] | {"state": state} | attributes
        root["attributes"] = {name: value for name, value in changed.items() if value is not None}
        root["consolidated_metadata"] = None
        if state == FINISHED:
            arrays = sorted(self.path.glob(f"*/{METADATA}"))
            root["consolidated_metadata"] = {
                "kind": "inline",
                "must_understand": False,
                "metadata": {file.parent.name: json.loads(file.read_bytes()) for file in arrays},
            }
        # One rename does both, which zarr's two calls would not.
        write_atomically(self.path / METADATA, json.dumps(root, indent=2).encode())


def pause() -> None:
    """Before another try. Its length is random, so that many runs do not keep meeting."""
    time.sleep(random.SystemRandom().uniform(0.02, 0.2))

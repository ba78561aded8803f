"""A folder that holds a zarr store: what is in it, and whether it is finished."""

import json
from collections.abc import Mapping

from fairsurge._storage.atomic import partial_name, remove_partial_files, write_atomically
from fairsurge._storage.folder import Folder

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
        if not self.has(METADATA):
            return None
        try:
            return json.loads(self.mark.read_bytes())
        except (FileNotFoundError, ValueError):
            return {}

    def reset(self, label: Label) -> None:
        """Remove the arrays, and nothing else a user may have put here. Needs `exclusive`."""
        (self.path / METADATA).unlink(missing_ok=True)
        for metadata in list(self.path.glob(f"*/{METADATA}")):
            # Renamed first, so that a kill cannot leave old chunks under a name that is used again.
            metadata.parent.rename(partial_name(metadata.parent))
        self.tidy()
        self.mark.write_text(json.dumps(label) + "\n")

    def tidy(self) -> None:
        """Remove what killed writers left. Needs `exclusive`."""
        remove_partial_files(self.path, "*", "*/*")

    def is_finished(self) -> bool:
        root = json.loads((self.path / METADATA).read_bytes())
        return root["attributes"].get("state") == FINISHED

    def set_state(self, state: str) -> None:
        """Change the `state` attribute and, with it, what plain xarray does on opening.

        Only a finished store has consolidated metadata, so xarray warns about every other.
        """
        root = json.loads((self.path / METADATA).read_bytes())
        root["attributes"]["state"] = state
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

"""Lazy reading that fails, and never gives other values, once the store has changed."""

from pathlib import Path
from typing import Any, Self

from zarr.storage import LocalStore

from fairsurge._errors import FairsurgeError
from fairsurge._storage.store import METADATA, StoreFolder


class GuardedStore(LocalStore):
    """Zarr reads a missing chunk as NaN, and a replaced one as whatever is there now."""

    def __init__(self, root: Path) -> None:
        super().__init__(root, read_only=True)
        self.complete_arrays: set[str] = set()  # those that have a file for every chunk
        self._stamp = self._current_stamp()

    def with_read_only(self, read_only: bool = False) -> Self:
        return self

    async def get(self, key: str, *args: Any, **options: Any) -> Any:
        return self._checked(key, await super().get(key, *args, **options))

    def get_sync(self, key: str, **options: Any) -> Any:
        return self._checked(key, super().get_sync(key, **options))

    def _checked(self, key: str, content: Any) -> Any:
        """After the read, so that no replacement can come between the two."""
        array, _, file = key.partition("/")
        is_lost = content is None and array in self.complete_arrays and file.startswith("c")
        if is_lost or self._current_stamp() != self._stamp:
            raise FairsurgeError(
                f"{self.root}: the store has been replaced or removed since this Dataset was "
                "opened. A large Dataset reads from its store; call .load() first to keep it."
            )
        return content

    def _current_stamp(self) -> tuple[int, bytes] | None:
        """Replacing a store removes its root first, and writes its mark anew."""
        mark, root = StoreFolder(self.root).mark, self.root / METADATA
        file = mark if mark.exists() and root.exists() else root
        try:
            content = file.read_bytes()
            return file.stat().st_mtime_ns, content
        except (FileNotFoundError, NotADirectoryError):
            return None

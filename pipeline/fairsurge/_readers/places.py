"""Where each key of a spec was written, for messages and for relative paths."""

import re
import warnings
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from fairsurge._errors import SpecError, SpecWarning
from fairsurge._paths import local_path

KeyPath = tuple[str | int, ...]
OVERRIDE = "--set "  # how the source of an overridden key begins


class Place(NamedTuple):
    source: str  # a file, a command-line option, or "spec" for a mapping
    line: int | None = None
    folder: Path = Path()  # what relative paths start from
    depth: int = 0  # how many `extends` lead to it

    def __str__(self) -> str:
        return self.source if self.line is None else f"{self.source}, line {self.line}"

    def error(self, message: str) -> SpecError:
        return SpecError(f"{self}: {message}")


@dataclass
class Places:
    # Two specs with the same values are equal, wherever they came from.
    known: dict[KeyPath, Place] = field(default_factory=dict, compare=False)

    def __getitem__(self, path: KeyPath) -> Place:
        """The place of the key, or else of the nearest key around it."""
        around = (path[:length] for length in range(len(path), -1, -1))
        return next((self.known[key] for key in around if key in self.known), Place("spec"))

    def path(self, key: KeyPath, name: str) -> Path:
        """A path that the key gives, which is relative to the file that has the key."""
        try:
            return self[key].folder / local_path(name, keep_relative=True)
        except SpecError as error:
            raise self.error(key, str(error)) from None

    def is_inherited(self, key: KeyPath, other: KeyPath) -> bool:
        """Whether the key comes from a spec that the other key's spec extends."""
        return key in self.known and self[key].depth > self[other].depth

    def describe(self, path: KeyPath, message: str) -> str:
        return ": ".join(filter(None, [str(self[path]), path_text(path), message]))

    def error(self, path: KeyPath, message: str) -> SpecError:
        return SpecError(self.describe(path, message + self._overrides_in(path, message)))

    def _overrides_in(self, path: KeyPath, message: str) -> str:
        """A key of a file may be wrong only beside an override, which the message then mentions."""
        named = dict.fromkeys(
            place.source
            for key, place in self.known.items()
            if place.source.startswith(OVERRIDE) and place != self[path]
            if re.search(rf"(?<![\w.]){re.escape(path_text(key[1:] or key))}(?!\w)", message)
        )
        return after(named)

    def warn(self, path: KeyPath, message: str) -> None:
        warnings.warn(self.describe(path, message), SpecWarning, stacklevel=2)

    def mark(self, path: KeyPath, value: object, origin: Place) -> None:
        """Note that the value at `path`, and each key in it, comes from `origin`."""
        self.known[path] = origin
        for key, item in value.items() if isinstance(value, dict) else ():
            self.mark((*path, key), item, origin)

    def forget(self, path: KeyPath) -> None:
        """Drop the key and all below it."""
        self.known = {key: place for key, place in self.known.items() if key[: len(path)] != path}


def after(overrides: Collection[str]) -> str:
    """The end of an error's message, which names the overrides that led to it."""
    return f"\nThis is after {' '.join(overrides)}" if overrides else ""


def path_text(path: KeyPath) -> str:
    """("alpha", "shape", 0) as alpha.shape[0]."""
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in path).lstrip(
        "."
    )

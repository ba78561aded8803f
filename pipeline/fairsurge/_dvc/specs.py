"""What a spec states, and the contents of the files that it names.

The spec is not loaded. That would parse a long log once for every spec that inherits it, on every
`dvc repro`, where hashing it once is enough.
"""

import hashlib
import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from fairsurge._errors import SpecError
from fairsurge._readers.places import KeyPath, Places, path_text
from fairsurge._spec.inputs.merging import existing_file, gather


def describe(spec: Path, hashes: dict[Path, str]) -> str:
    """A hash of the spec's values, inherited ones included, and one for each file that they name.

    `hashes` keeps those of the files, for the next spec. A spec that cannot be read is described
    by its error, so that its own stages run and report it, and no other stage is held up.
    """
    try:
        data, places = gather(spec)
        lines = [f"values {hashlib.sha256(json.dumps(data).encode()).hexdigest()}"]
        for key, file in _named_files(data, (), places):
            if (path := file.resolve()) not in hashes:
                with path.open("rb") as contents:
                    hashes[path] = hashlib.file_digest(contents, "sha256").hexdigest()
            lines.append(f"{path_text(key)} {hashes[path]}")
    except (SpecError, OSError) as error:
        lines = [f"error {error}"]
    return "\n".join([*lines, ""])


def _named_files(value: object, key: KeyPath, places: Places) -> Iterator[tuple[KeyPath, Path]]:
    """Any text that is a file's name counts, so no list of such keys can fall out of date."""
    if isinstance(value, str):
        with suppress(SpecError):
            yield key, existing_file(value, key, places)
    elif isinstance(value, dict | list):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _named_files(item, (*key, step), places)

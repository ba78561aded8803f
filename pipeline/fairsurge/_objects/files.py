"""The files that a spec names. In an object their paths must not depend on where it was read."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from fairsurge._readers.places import KeyPath, Places
from fairsurge._spec.inputs.forms import Data
from fairsurge._spec.inputs.merging import LOGS, SWEEPS, TRACE

_TABLES = {TRACE, ("fit", "log"), ("fit", "intervals"), *((*x, "cases") for x in SWEEPS)}


def anchored(data: Data, places: Places) -> Data:
    """With absolute paths, in place of those relative to the file that states each."""

    def absolute(key: KeyPath, name: str) -> str:
        as_written, from_windows = (places.path(key, x) for x in (name, name.replace("\\", "/")))
        return str((as_written if as_written.exists() else from_windows).resolve())

    return _renamed(data, (), absolute)


def relative_to(folder: Path, data: Data) -> Data:
    """With paths as a YAML file in that folder must state them."""

    def relative(_: KeyPath, name: str) -> str:
        with suppress(ValueError):  # no relative path leads to another drive
            return Path(os.path.relpath(name, folder.resolve())).as_posix()
        return name

    return _renamed(anchored(data, Places()), (), relative)


def _renamed(value: Any, key: KeyPath, rename: Callable[[KeyPath, str], str]) -> Any:
    if isinstance(value, dict):
        return {step: _renamed(item, (*key, step), rename) for step, item in value.items()}
    if isinstance(value, list):
        return [
            _renamed(item, (*key, i), rename) if isinstance(item, dict) else item
            for i, item in enumerate(value)
        ]
    return rename(key, value) if isinstance(value, str) and _names_a_file(key) else value


def _names_a_file(key: KeyPath) -> bool:
    is_log = key[:-1] == LOGS or (key[:-2] == LOGS and key[-1] == "file")
    return is_log or key in _TABLES or str(key[-1]).rpartition(".")[2] == "knots"

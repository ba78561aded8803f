"""Long lists of numbers in YAML, such as a trace's columns, which JSON's parser reads much faster.

The YAML library sees a short tagged scalar in place of each, on the same line.
"""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

TAG = "!numbers"
_LONG = 1000
_WRITTEN = re.compile(r"^( *[\w.\[\]]+: +)(\[[-+.,\deE \n]{2000,}+\]) *$", re.MULTILINE | re.ASCII)
_ROW = re.compile(r"(.{1,84}\S)(?: |$)")


def extracted(text: str) -> tuple[str, dict[str, list[float]]]:
    """The text without those lists, and each list by the scalar that stands for it."""
    lists: dict[str, list[float]] = {}

    def extract(match: re.Match[str]) -> str:
        with suppress(ValueError, RecursionError):
            lists[name := f"list{len(lists)}"] = json.loads(match[2])
            return f"{match[1]}{TAG} {name}" + "\n" * match[2].count("\n")
        return match[0]

    return _WRITTEN.sub(extract, text), lists


def set_aside(value: Any, lists: dict[str, str]) -> Any:
    """A copy in which each long list under a key is a name. `lists` gets its text by that name."""
    if not isinstance(value, Mapping):
        return value
    copy = {}
    for key, item in value.items():
        if isinstance(item, list) and len(item) >= _LONG and set(map(type, item)) <= {float, int}:
            with suppress(ValueError):
                written = json.dumps(item, allow_nan=False)
                lists[item := f"numbers-{id(lists)}-{len(lists)}"] = written
        copy[key] = set_aside(item, lists)
    return copy


def put_back(text: str, lists: dict[str, str]) -> str:
    def written(match: re.Match[str]) -> str:
        if match[3] not in lists:
            return match[0]
        return match[1] + match[2] + f"\n{match[1]}  ".join(_ROW.findall(lists[match[3]]))

    return re.sub(r"(?m)^( *)(.*: )(numbers-\d+-\d+)$", written, text)

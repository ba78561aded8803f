"""Results as data that any JSON reader takes."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

# The metadata of a dataclass field that has no key in the JSON while it is None.
OPTIONAL = {"optional": True}


def standard(value: Any) -> Any:
    """Dicts, lists and scalars. Standard JSON has neither infinity nor NaN, so both become None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: standard(item) for key, item in value.items()}
    if is_dataclass(value):
        return of_fields(value)
    if isinstance(value, list | tuple):
        return [standard(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def of_fields(record: Any) -> dict[str, Any]:
    """A dataclass as standard JSON. A field named like `from_` has the key `from`."""
    return {
        each.name.removesuffix("_"): standard(getattr(record, each.name))
        for each in fields(record)
        if not (each.metadata.get("optional") and getattr(record, each.name) is None)
    }

"""Results as data that any JSON reader takes."""

import math
from collections.abc import Mapping
from typing import Any


def standard(value: Any) -> Any:
    """Dicts, lists and scalars. Standard JSON has neither infinity nor NaN, so both become None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: standard(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [standard(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

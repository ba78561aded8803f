"""pydantic's errors in a spec's own words."""

from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import ValidationError

from fairsurge._readers.messages import shown
from fairsurge._readers.places import KeyPath
from fairsurge._spec.sections.base import Refusal

_WORDING = {
    "missing": "missing",
    "model_type": "expected a mapping of keys to values, got {input}",
    "dict_type": "expected a mapping of keys to values, got {input}",
    "tuple_type": "expected a list, got {input}",
    "list_type": "expected a list, got {input}",
    "too_long": "has {actual_length} entries, more than the limit of {max_length}",
    "too_short": "has {actual_length} entries, but needs at least {min_length}",
    "less_than_equal": "is {input}, more than the limit of {le:,}",
}


def problems(error: ValueError) -> list[tuple[KeyPath, str]]:
    """What is wrong, and at which key."""
    if not isinstance(error, ValidationError):
        return [(error.path if isinstance(error, Refusal) else (), str(error))]
    found: list[tuple[KeyPath, str]] = []
    for detail in error.errors(include_url=False):
        context, path = detail.get("ctx", {}), detail["loc"]
        if isinstance(cause := context.get("error"), ValueError):
            found += [((*path, *below), message) for below, message in problems(cause)]
        elif not any(earlier[: len(path)] == path for earlier, _ in found):
            plain = detail["msg"].replace("Input should", "must").replace("{", "{{")
            wording = _WORDING.get(detail["type"], plain.replace("}", "}}") + ", got {input}")
            found.append((path, wording.format(**context, input=shown(detail["input"]))))
    return found


@contextmanager
def blaming(*path: str | int) -> Iterator[None]:
    """Blame the key at `path` for any value that is refused inside."""
    try:
        yield
    except ValueError as error:
        below, message = problems(error)[0]
        raise Refusal((*path, *below), message) from None

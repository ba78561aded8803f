"""Carry a worker's RuntimeWarnings, such as that of a fall back to vmap, to the user, once each.

`warnings.catch_warnings` would not do, since it mixes up threads, and a caller's workers may
have several. The hook that is used instead does nothing in a thread that has not asked for it.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_is_shown: ContextVar[Callable[[str], bool]] = ContextVar("fairsurge_warnings")


@contextmanager
def collected() -> Iterator[list[str]]:
    """For a worker: keep the texts, and show none."""
    texts: list[str] = []

    def keep(text: str) -> bool:
        texts.append(text)
        return False

    with _screened(keep):
        yield texts


@contextmanager
def without_repeats() -> Iterator[None]:
    """For the driver, which may give the same warning itself as each of its workers."""
    seen: set[str] = set()

    def is_new(text: str) -> bool:
        before = len(seen)
        seen.add(text)
        return len(seen) > before

    with _screened(is_new):
        yield


class _Hook:
    def __init__(self, show: Callable[..., None]) -> None:
        self._show = show

    def __call__(self, message: Any, category: type[Warning], *where: Any, **more: Any) -> None:
        is_shown = _is_shown.get(None)
        if category is not RuntimeWarning or is_shown is None or is_shown(str(message)):
            self._show(message, category, *where, **more)


@contextmanager
def _screened(is_shown: Callable[[str], bool]) -> Iterator[None]:
    if not isinstance(warnings.showwarning, _Hook):
        warnings.showwarning = _Hook(warnings.showwarning)
    token = _is_shown.set(is_shown)
    try:
        yield
    finally:
        _is_shown.reset(token)

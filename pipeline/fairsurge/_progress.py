"""The one progress display: a count of points or trials, and how far the integrator has come.

The integrator reports here whoever called it. Nothing shows unless that caller opened a display.
"""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

# Seconds: before anything shows, and between updates. A log gets fewer lines than a screen.
_ON_SCREEN, _IN_A_LOG = (1.5, 0.1), (5.0, 30.0)


class Display:
    def __init__(self, total: int | None, done: int, unit: str, at_once: bool) -> None:
        self.activity = ""
        self._total, self._done, self._unit, self._at_once = total, done, unit, at_once
        self._is_watched = sys.stderr.isatty() or "ipykernel" in sys.modules
        delay, self._interval = _ON_SCREEN if self._is_watched else _IN_A_LOG
        self._due = time.monotonic() + delay
        self._bar: Any = self._open() if at_once else None

    def count(self, done: int) -> None:
        """Set the number of points or trials that are done."""
        more, self._done = done - self._done, done
        if self._bar is None and more and done != self._total and time.monotonic() >= self._due:
            self._bar = self._open()
        elif self._bar is not None:
            self._bar.set_postfix_str("", refresh=False)
            self._bar.update(more)

    def report(self, share: Callable[[], float]) -> None:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + self._interval
            self._say(f"{self.activity} {share():.0%}")

    def remark(self, words: str) -> None:
        """Show the words at once, but only in a terminal or a notebook."""
        if self._is_watched:
            self._say(words)

    def postpone(self, seconds: float) -> None:
        self._due += seconds

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _say(self, words: str) -> None:
        self._bar = self._open() if self._bar is None else self._bar
        self._bar.set_postfix_str(words)

    def _open(self) -> Any:
        from tqdm import tqdm

        return tqdm(
            total=self._total,
            initial=self._done,
            unit=f" {self._unit}",
            unit_scale=(self._total or 0) >= 1000,
            bar_format=None if self._total else "{elapsed}{postfix}",
            mininterval=self._interval,
            maxinterval=_IN_A_LOG[1],
            miniters=1,
            smoothing=0.05,
            leave=self._at_once or not self._is_watched,
        )


_current: ContextVar[Display | None] = ContextVar("fairsurge_progress", default=None)


@contextmanager
def display(
    shown: bool = True,
    total: int | None = None,
    done: int = 0,
    unit: str = "",
    at_once: bool = False,
) -> Iterator[Callable[[int], None]]:
    """Show progress on stderr once the work proves long. Yields `count(done_so_far)`.

    Inside another display this one shows nothing, and the outer one carries on.
    """
    if not shown or _current.get() is not None:
        yield lambda _: None
        return
    opened = Display(total, done, unit, at_once)
    token = _current.set(opened)
    try:
        yield opened.count
    finally:
        _current.reset(token)
        opened.close()


def begin(activity: str) -> None:
    """Name the activity that the next reports are about."""
    if (opened := _current.get()) is not None:
        opened.activity = activity


def report(share: Callable[[], float]) -> None:
    """Report the share of the activity that is done. `share` is called only if it is shown."""
    if (opened := _current.get()) is not None:
        opened.report(share)


def begin_compiling() -> None:
    if (opened := _current.get()) is not None:
        opened.remark("compiling the solver, once for this kind of model")


@contextmanager
def uncounted() -> Iterator[None]:
    """Leave this time, such as that of compiling, out of the delay before progress shows."""
    start = time.monotonic()
    yield
    if (opened := _current.get()) is not None:
        opened.postpone(time.monotonic() - start)

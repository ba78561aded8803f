"""Arrivals and counts as rates that are constant from one edge to the next. No arrival is lost."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import count
from typing import NamedTuple

import numpy as np

_ROUND_SECONDS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200)
_ARRIVALS_PER_BIN = 50  # chance then moves a bin's rate by about a seventh
_MOST_BINS = 5_000


class Steps(NamedTuple):
    """The rate is 0 before the first edge, and `after` from the last on."""

    edges: np.ndarray
    rates: np.ndarray  # one fewer
    after: float = 0.0

    @property
    def mean(self) -> float:
        if not np.ptp(self.rates):
            return float(self.rates[0])
        return float(np.average(self.rates, weights=np.diff(self.edges)))

    def at(self, t: np.ndarray) -> np.ndarray:
        return np.r_[0.0, self.rates, self.after][np.searchsorted(self.edges, t, side="right")]


def from_arrivals(times: np.ndarray, width: float) -> Steps:
    """Sorted times, in bins that count from time 0. A run of empty bins is one step."""
    size = _simplest(width)
    bins = times * (size.denominator / size.numerator * (1 + 1e-14))  # an edge opens its bin
    np.floor(bins, out=bins)
    firsts = np.flatnonzero(np.r_[True, bins[1:] != bins[:-1]])
    occupied, counts = bins[firsts], np.diff(firsts, append=len(times))
    edges = np.insert(occupied, gaps := _before_gaps(occupied), occupied[gaps - 1] + 1)
    counts = np.insert(counts, gaps[:-1], 0)
    return Steps(_multiples(edges, size), _multiples(counts, 1 / size))


def _before_gaps(occupied: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.r_[np.diff(occupied) > 1, True]) + 1


def added_up(times: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct times in order, each with the sum of its counts. It sorts in place."""
    if (times[1:] < times[:-1]).any():
        order = times.argsort()
        times[:], counts[:] = times[order], counts[order]
        del order
    is_new = np.r_[True, np.diff(times) > 1e-12 * times[-1]]
    if is_new.all():
        return times, counts
    return times[is_new], np.add.reduceat(counts, np.flatnonzero(is_new))


def from_counts(times: np.ndarray, counts: np.ndarray, interval: float | None) -> Steps:
    """A count covers the time to the next row, or only `interval` if rows are missing there."""
    last = min(times[-1] - times[-2] if len(times) > 1 else math.inf, interval or math.inf)
    edges = np.append(times, times[-1] + last)
    if interval is not None:
        gaps = np.flatnonzero(np.diff(times) >= 1.5 * interval) + 1
        edges, counts = (
            np.insert(edges, gaps, times[gaps - 1] + interval),
            np.insert(counts, gaps, 0),
        )
    widths = np.diff(edges)
    # Rounding in the times should not make equal counts into different rates.
    usual = float(_simplest(np.median(widths[:999])))
    widths[(widths > usual * (1 - 1e-10)) & (widths < usual * (1 + 1e-10))] = usual
    return Steps(edges, np.divide(counts, widths, out=widths))


def merged(steps: Steps, width: float) -> Steps:
    """The same arrivals in bins that count from time 0, if that makes fewer steps."""
    size, (start, end) = _simplest(width), steps.edges[[0, -1]]
    if (end - start) / width + 1 >= len(steps.edges):
        return steps
    grid = _multiples(np.arange(start // width, end // width + 1), size)
    edges = np.r_[start, grid[(grid > start + 1e-6 * width) & (grid < end - 1e-6 * width)], end]
    arrived = np.zeros_like(steps.edges)
    np.cumsum(np.diff(steps.edges) * steps.rates, out=arrived[1:])
    counts = np.diff(np.interp(edges, steps.edges, arrived)).clip(min=0)
    return Steps(edges, counts / np.diff(edges))


def common_edges(all_steps: Sequence[Steps]) -> np.ndarray:
    """Each edge once. Of two that differ only by rounding it is the later, at which both act."""
    edges = np.unique(np.concatenate([steps.edges for steps in all_steps]))
    return edges[np.r_[np.diff(edges) > 1e-14 * edges[-1], True]]


def default_width(logs: Sequence[np.ndarray], seconds_per_unit: float | None) -> float | None:
    """A round bin that resolves the busiest of the sorted logs. None if no time passes in them."""
    busiest, longest = math.inf, max(times[-1] - times[0] for times in logs)
    if longest == 0:
        return None
    for times in logs:
        if times[-1] > times[0]:
            lag = max(1, min(_ARRIVALS_PER_BIN, len(times) // 10))
            busiest = min(busiest, float(np.median(np.diff(times[::lag]))))
    tick = max(map(resolution, logs))
    width = next(round_widths(max(busiest, longest / _MOST_BINS, tick), seconds_per_unit))
    return math.ceil(width / tick - 1e-6) * tick if tick else width


def resolution(times: np.ndarray) -> float:
    """The tick of a clock so coarse that most of the sorted times are repeats, or else 0."""
    moves = times[1:] != times[:-1]
    if not 0 < moves.sum() < len(times) / 2 - 1:
        return 0.0
    return float(_simplest((times[1:][moves] - times[:-1][moves]).min()))


def round_widths(least: float, seconds_per_unit: float | None) -> Iterator[float]:
    """From `least` upwards: round on a clock if the unit is known, and else 1, 2, 5, 10, ..."""
    widths = _one_two_five(least)
    if seconds_per_unit is not None:
        widths = (x / seconds_per_unit for x in _on_a_clock(least * seconds_per_unit))
    return (width for width in widths if width >= least * (1 - 1e-9))


def _one_two_five(start: float) -> Iterator[float]:
    return (float(f"{x}e{k}") for k in count(math.floor(math.log10(start))) for x in (1, 2, 5))


def _on_a_clock(start: float) -> Iterator[float]:
    for seconds in _one_two_five(start):
        if seconds >= 1:
            break
        yield seconds
    yield from _ROUND_SECONDS
    yield from (86400 * days for days in _one_two_five(1))


def _simplest(width: float) -> Fraction:
    """The fraction that was meant: five minutes are 1/12 of an hour, not 0.08333333."""
    simple = Fraction(width).limit_denominator(86400)
    return simple if math.isclose(simple, width, rel_tol=1e-7) else Fraction(f"{width:.12g}")


def _multiples(whole: np.ndarray, size: Fraction) -> np.ndarray:
    """With one rounding, so that three tenths are 0.3."""
    return whole * float(size.numerator) / float(size.denominator)

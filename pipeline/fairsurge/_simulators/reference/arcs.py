"""A smooth stretch of a solution, and the search for crossings and maxima along it."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from fairsurge._model.arrays import Array

# A function of the time and the solver's vector. It also takes many times, with a column for each.
Quantity = Callable[[Array, Array], Array]


class Arc(NamedTuple):
    """Time is counted from the arc's start, so that a late fast transient keeps its digits."""

    times: Array  # so close that a quantity turns at most once within two intervals
    samples: Array  # (component, time)
    step_ends: list[float]
    interpolants: list[Callable[[float], Array]]

    def at(self, t: float) -> Array:
        return self.interpolants[bisect_left(self.step_ends, t)](t)

    def until(self, t: float) -> "Arc":
        """The arc up to t, with a sample just before it to show a turn in the last interval."""
        kept = max(int(np.searchsorted(self.times, t)), 1)
        last = [t - 1e-3 * (t - self.times[kept - 1]), t]
        samples = np.column_stack([self.samples[:, :kept], *map(self.at, last)])
        return self._replace(times=np.append(self.times[:kept], last), samples=samples)

    def maximum(self, quantity: Quantity, known: float) -> float:
        """The larger of `known` and the quantity's maximum, which is not negative."""
        values = quantity(self.times, self.samples)
        known = max(known, float(values.max()))
        # Less than this is the solver's noise around a steady state.
        crests = self._crests(quantity, values, known * (1 + 1e-10))
        return max([known, *(value for _, value in crests)])

    def first_positive(self, quantity: Quantity) -> float | None:
        """The first time at which the quantity is positive, if there is one."""
        times = self._positive_times(quantity)
        if not times:
            return None
        t = min(times)
        before = self.times[self.times < t]
        return self._crossing(quantity, before[-1], t) if len(before) else t

    def last_positive(self, quantity: Quantity) -> float | None:
        """The last time at which the quantity is positive, if there is one."""
        times = self._positive_times(quantity)
        if not times:
            return None
        t = max(times)
        after = self.times[self.times > t]
        return self._crossing(quantity, after[0], t) if len(after) else t

    def _positive_times(self, quantity: Quantity) -> list[float]:
        """The positive samples, and the tops of the excursions that hide between the others."""
        values = quantity(self.times, self.samples)
        hidden = [t for t, value in self._crests(quantity, values, 0.0) if value > 0]
        return self.times[values > 0].tolist() + hidden

    def _crests(
        self, quantity: Quantity, values: Array, level: float
    ) -> Iterator[tuple[float, float]]:
        """The time and value of each local maximum whose samples may hide that it tops `level`."""
        rises = values[1:] - values[:-1]
        for k in np.flatnonzero((rises[:-1] > 0) & (rises[1:] <= 0)).tolist():
            first, middle, last = self.times[k : k + 3].tolist()
            if values[k + 1] > level or not first < middle < last:
                continue
            # A concave function stays below the continuation of each chord.
            ratio = (last - middle) / (middle - first)
            if values[k + 1] + 2 * max(rises[k] * ratio, -rises[k + 1] / ratio) > level:
                yield self._summit(quantity, first, last)

    def _summit(self, quantity: Quantity, first: float, last: float) -> tuple[float, float]:
        def depth(share: float) -> float:
            t = first + share * (last - first)
            return -quantity(t, self.at(t))

        found = minimize_scalar(depth, bounds=(0, 1), options={"xatol": 1e-6})
        return float(first + found.x * (last - first)), -float(found.fun)

    def _crossing(self, quantity: Quantity, negative: float, positive: float) -> float:
        def value(t: float) -> float:
            return quantity(t, self.at(t))

        # An interpolant and the samples differ by rounding, which may put the zero on an end.
        if value(negative) >= 0:
            return float(negative)
        if value(positive) <= 0:
            return float(positive)
        precision = 1e-15 * max(negative, positive)
        return brentq(value, negative, positive, xtol=precision, rtol=1e-15, disp=False)

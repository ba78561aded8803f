"""The search moves in a unit box. This maps it to the levers' values and back."""

import math
from collections.abc import Sequence

import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._spec import keys
from fairsurge._spec.sections.model import price_ranges
from fairsurge._spec.study_models import StudyModels
from fairsurge._study import shapes
from fairsurge._study.knot_order import ordered_levers

Columns = dict[str, Array]
Setting = dict[str, float]  # the levers of one design

_DIGITS, _AT_BOUND = 8, 1e-4
_INSET = 1e-5  # keeps a dependent key strictly inside its range, also once it is rounded


def as_columns(setting: Setting) -> Columns:
    return {key: np.array([value]) for key, value in setting.items()}


def row(columns: Columns, index: int | np.integer) -> Setting:
    return {key: float(values[index]) for key, values in columns.items()}


class Levers:
    def __init__(self, models: StudyModels) -> None:
        self.intervals, self._fixed = models.levers, keys.given(models.searched.model)
        self._dependent = {each.key: each for each in price_ranges(models.searched.model)}
        self._ranges, self._groups = ordered_levers(models)
        self._heights = {each.slope: each for each in models.heights}
        self._curves = models.free_curves
        self._free = {key for curve in self._curves for key in curve.keys.values()}
        self.keys = list(self.intervals)
        # After the levers, the box has a coordinate for each peak whose knot is to be chosen.
        self._peaks = [curve.name for curve in self._curves if shapes.has_moving_peak(curve)]
        self.dimensions = len(self.keys) + len(self._peaks)

    def values(self, x: Array) -> Columns:
        """The levers at x, which is (design, coordinate) in the unit box."""
        shares = dict(zip([*self.keys, *self._peaks], x.T, strict=True))
        columns: Columns = {}
        for curve in self._curves:
            columns |= shapes.values(curve, shares, shares.get(curve.name, np.zeros(len(x))))
        plain = [key for key in self.keys if key not in self._free]
        for key in sorted(plain, key=lambda key: key in self._dependent or key in self._heights):
            (low, high), share = self._ends(key, columns), shares[key]
            is_log = self.intervals[key].spacing == "log"
            columns[key] = low * (high / low) ** share if is_log else low + share * (high - low)
        for group in self._groups:
            columns |= group.in_order(columns, apart=True)
        return {key: columns[key] for key in self.keys}

    def shares(self, columns: Columns) -> Array:
        """The inverse of `values`. A design beyond the bounds lies outside the box."""
        shares = {key: self._share(key, columns) for key in self.keys}
        for curve in self._curves:
            of_knots, shares[curve.name] = shapes.shares(curve, columns)
            shares |= of_knots
        return np.column_stack([shares[key] for key in (*self.keys, *self._peaks)])

    def nearest(self, design: Setting) -> Array:
        """The design as a row of the unit box, or what comes nearest if it lies outside."""
        return np.nan_to_num(self.shares(as_columns(design))).clip(0, 1)

    def at_bound(self, design: Setting, ends: Sequence[int] = (0, 1)) -> list[str]:
        """The levers at the bottom (0) or the top (1) of their range."""
        shares = {key: self._share(key, as_columns(design))[0] for key in design}
        return [key for key, x in shares.items() if any(abs(x - end) < _AT_BOUND for end in ends)]

    def _share(self, key: str, columns: Columns) -> Array:
        warp = np.log if self.intervals[key].spacing == "log" else np.asarray
        with np.errstate(all="ignore"):
            low, high = map(warp, self._ends(key, columns))
            return (warp(columns[key]) - low) / (high - low)

    def rounded(self, x: Array) -> Columns:
        """The levers to 8 digits or so. Trials are evaluated at these, so best.yaml is exact."""
        columns = self.values(x)
        for key, interval in self.intervals.items():
            size, span = max(abs(interval.low), abs(interval.high)), interval.high - interval.low
            digits = _DIGITS + max(0, math.floor(math.log10(size / span)))
            short = [float(f"{value:.{digits}g}") for value in columns[key]]
            columns[key] = np.clip(short, *self._ranges[key])
        for group in self._groups:  # equal rates may have been rounded to different digits
            columns |= group.in_order(columns, apart=False)
        return columns

    def _ends(self, key: str, columns: Columns) -> tuple[Array, Array]:
        """The lever's range. That of a key such as q_n depends on another key's value."""
        low, high = self._ranges[key]
        if height := self._heights.get(key):
            return low, np.minimum(high, height.most / columns[height.queue])
        if (within := self._dependent.get(key)) is None:
            return low, high
        other: Array = (
            columns[within.other] if within.other in columns else self._fixed[within.other]
        )
        low, high = (np.clip(times * other, low, high) for times in (within.low, within.high))
        return low + _INSET * (high - low), high - _INSET * (high - low)

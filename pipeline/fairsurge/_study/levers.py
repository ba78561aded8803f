"""The search moves in a unit box. This maps it to the levers' values and back."""

import math

import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._spec import keys
from fairsurge._spec.sections.model import price_ranges
from fairsurge._spec.study_models import StudyModels
from fairsurge._study.knot_order import ordered_levers

Columns = dict[str, Array]

_DIGITS = 8
_INSET = 1e-5  # keeps a dependent key strictly inside its range, also once it is rounded


class Levers:
    def __init__(self, models: StudyModels) -> None:
        self.intervals, self._fixed = models.design.levers, keys.given(models.searched.model)
        self._dependent = {each.key: each for each in price_ranges(models.searched.model)}
        self._ranges, self._groups = ordered_levers(models)
        self.keys = list(self.intervals)

    def values(self, x: Array) -> Columns:
        """The levers at x, which is (design, lever) in the unit box."""
        columns: Columns = {}
        for key in sorted(self.keys, key=self._dependent.__contains__):
            (low, high), share = self._ends(key, columns), x[:, self.keys.index(key)]
            is_log = self.intervals[key].spacing == "log"
            columns[key] = low * (high / low) ** share if is_log else low + share * (high - low)
        for group in self._groups:
            columns |= group.in_order(columns, apart=True)
        return {key: columns[key] for key in self.keys}

    def shares(self, columns: Columns) -> Array:
        """The inverse of `values`. A design beyond the bounds lies outside the box."""
        shares = []
        with np.errstate(all="ignore"):
            for key, interval in self.intervals.items():
                warp = np.log if interval.spacing == "log" else np.asarray
                low, high = map(warp, self._ends(key, columns))
                shares.append((warp(columns[key]) - low) / (high - low))
        return np.column_stack(shares)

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
        if (within := self._dependent.get(key)) is None:
            return low, high
        other: Array = (
            columns[within.other] if within.other in columns else self._fixed[within.other]
        )
        low, high = (np.clip(times * other, low, high) for times in (within.low, within.high))
        return low + _INSET * (high - low), high - _INSET * (high - low)

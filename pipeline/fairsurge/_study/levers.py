"""The search moves in a unit box. This maps it to the levers' values and back."""

import math

import numpy as np

from fairsurge._model.parameters import Array
from fairsurge._spec.study import Study

Columns = dict[str, Array]

_DIGITS = 8
_INSET = 1e-5  # keeps q_n strictly inside its range, also once it is rounded


class Levers:
    def __init__(self, study: Study) -> None:
        self.intervals, self._model = study.design.levers, study.searched.model
        self.keys = list(self.intervals)

    def values(self, x: Array) -> Columns:
        """The levers at the points x, which is (design, lever)."""
        columns: Columns = {}
        for key in sorted(self.keys, key=lambda key: key == "q_n"):
            (low, high), share = self._ends(key, columns), x[:, self.keys.index(key)]
            is_log = self.intervals[key].spacing == "log"
            columns[key] = low * (high / low) ** share if is_log else low + share * (high - low)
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
        """The levers as people will read them. Trials hold these, so the winner's are exact."""
        columns = self.values(x)
        for key, interval in self.intervals.items():
            size, span = max(abs(interval.low), abs(interval.high)), interval.high - interval.low
            digits = _DIGITS + max(0, math.floor(math.log10(size / span)))
            short = [float(f"{value:.{digits}g}") for value in columns[key]]
            columns[key] = np.clip(short, interval.low, interval.high)
        return columns

    def _ends(self, key: str, columns: Columns) -> tuple[Array, Array]:
        """q_n is only sought where the saturated price exists, which depends on q_m."""
        low, high = self.intervals[key].low, self.intervals[key].high
        if key != "q_n" or self._model.price != "saturated":
            return low, high
        q_m: Array = columns.get("q_m", self._model.q_m)
        low, high = np.clip(q_m, low, high), np.clip(2 * q_m, low, high)
        return low + _INSET * (high - low), high - _INSET * (high - low)

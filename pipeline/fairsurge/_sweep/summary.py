"""Counts and ranges of a sweep, gathered block by block."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Any

import numpy as np

from fairsurge._model.outcomes import OUTCOMES
from fairsurge._model.variables import Status

_RANGED = [name for name, v in OUTCOMES.items() if not v.dims and v.dtype == "float64"]
SUMMARISED = {*_RANGED, "status"}


@dataclass
class Summary:
    """Only counts and extremes, which come out the same in whatever order blocks are added."""

    status: Counter[int] = field(default_factory=Counter)
    ranges: dict[str, tuple[float, float, int]] = field(default_factory=dict)

    @classmethod
    def of(cls, values: Mapping[str, np.ndarray]) -> "Summary":
        return cls(
            Counter(dict(enumerate(np.bincount(values["status"]).tolist()))),
            {name: _range(values[name]) for name in _RANGED if name in values},
        )

    def add(self, other: "Summary") -> None:
        self.status += other.status
        for name, (low, high, infinite) in other.ranges.items():
            old = self.ranges.get(name, (inf, -inf, 0))
            self.ranges[name] = (min(old[0], low), max(old[1], high), old[2] + infinite)

    def metrics(self) -> dict[str, Any]:
        """Standard JSON, with nothing in it that depends on how or when the sweep ran."""
        return {
            "points": self.status.total(),
            "status": {status.name.lower(): self.status[status] for status in Status},
            "outcomes": {
                name: {
                    "min": low if low <= high else None,
                    "max": high if low <= high else None,
                    "infinite": infinite,
                }
                for name, (low, high, infinite) in self.ranges.items()
            },
        }


def _range(values: np.ndarray) -> tuple[float, float, int]:
    """The least and greatest finite values, and the number of infinite ones."""
    finite = values[np.isfinite(values)]
    low, high = finite.min(initial=inf), finite.max(initial=-inf)
    # Adding zero turns −0.0 into 0.0; which of the two is the extreme depends on the order.
    return float(low) + 0.0, float(high) + 0.0, int(np.count_nonzero(np.isinf(values)))

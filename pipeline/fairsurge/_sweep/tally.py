"""Counts and ranges of a sweep, gathered block by block."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

import numpy as np

from fairsurge._model.outcomes import OUTCOMES
from fairsurge._model.variables import Status
from fairsurge._storage.chunks import BlockStore
from fairsurge._sweep.run_statistics import HIGH, LOW

_RANGED = [name for name, v in OUTCOMES.items() if not v.dims and v.dtype == "float64"]
_RANGED += [LOW, HIGH]  # and not the share between them, which would give none in n runs as 0


class Range(NamedTuple):
    """The least and greatest finite values, and the number of infinite ones."""

    low: float = inf
    high: float = -inf
    infinite: int = 0

    @classmethod
    def of(cls, values: np.ndarray) -> "Range":
        finite = values[np.isfinite(values)]
        low, high = finite.min(initial=inf), finite.max(initial=-inf)
        # Adding zero turns −0.0 into 0.0; which of the two is the extreme depends on the order.
        return cls(float(low) + 0.0, float(high) + 0.0, int(np.count_nonzero(np.isinf(values))))

    @property
    def ends(self) -> tuple[float | None, float | None]:
        """Both are None if no value is finite."""
        return (self.low, self.high) if self.low <= self.high else (None, None)

    def joined(self, other: "Range") -> "Range":
        low, high = min(self.low, other.low), max(self.high, other.high)
        return Range(low, high, self.infinite + other.infinite)


@dataclass
class Tally:
    """Only counts and extremes, which come out the same in whatever order blocks are added."""

    status: Counter[int] = field(default_factory=Counter)
    ranges: dict[str, Range] = field(default_factory=dict)

    @classmethod
    def of(cls, values: Mapping[str, np.ndarray]) -> "Tally":
        return cls(
            Counter(dict(enumerate(np.bincount(values["status"]).tolist()))),
            {name: Range.of(values[name]) for name in _RANGED if name in values},
        )

    @classmethod
    def of_store(cls, store: BlockStore, known: Mapping[int, "Tally"]) -> "Tally":
        """Only the blocks whose own tally is not known are read."""
        total, read = cls(), [v for v in store.variables if v.name in (*_RANGED, "status")]
        unknown = [block for block in range(len(store.blocks)) if block not in known]
        missing = set(store.missing(unknown))
        for block in unknown:
            if block in missing:
                total.status[Status.NOT_YET_RUN] += len(store.blocks.span(block))
            else:
                total.add(cls.of({variable.name: store.read(block, variable) for variable in read}))
        for tally in known.values():
            total.add(tally)
        return total

    def add(self, other: "Tally") -> None:
        self.status += other.status
        for name, found in other.ranges.items():
            self.ranges[name] = self.ranges.get(name, Range()).joined(found)

    def as_json(self) -> dict[str, object]:
        """Standard JSON, with nothing in it that depends on how or when the sweep ran."""
        return {
            "points": self.status.total(),
            "status": {status.name.lower(): self.status[status] for status in Status},
            "outcomes": {
                name: {"min": found.ends[0], "max": found.ends[1], "infinite": found.infinite}
                for name, found in self.ranges.items()
            },
        }

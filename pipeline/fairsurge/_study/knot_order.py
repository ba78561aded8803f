"""Levers on knots, which have to stay in order although their ranges may overlap.

Of six knots with one range, only one design in 720 would be in order. So each range is narrowed to
what its neighbours leave, which makes both ends ascend from knot to knot, and then a design's
values are sorted. With such ranges, sorting takes no value out of its own.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._spec import Spec, keys
from fairsurge._spec.study_models import StudyModels

Ranges = dict[str, tuple[float, float]]

_GAP = 1e-5  # between knots that must differ, as a share of the narrowest range


class Chain(NamedTuple):
    keys: list[str]  # whose values must not fall from one to the next
    is_strict: bool


class Group(NamedTuple):
    """The levers of one chain."""

    keys: list[str]
    gap: float

    def in_order(self, columns: dict[str, Array], *, apart: bool) -> dict[str, Array]:
        """`apart` keeps the gap too. An optimum often has two knots meet, to make a step."""
        values = np.sort([columns[key] for key in self.keys], axis=0)
        for before, after in pairwise(values if apart else ()):
            np.maximum(after, before + self.gap, out=after)
        return dict(zip(self.keys, values, strict=True))


def ordered_levers(models: StudyModels) -> tuple[Ranges, list[Group]]:
    """Every lever's range after narrowing, and the groups of levers that are to be sorted."""
    ranges = {key: (lever.low, lever.high) for key, lever in models.levers.items()}
    given, groups = keys.given(models.searched.model), []
    for chain in _chains(models.searched):
        if not (group := [key for key in chain.keys if key in ranges]):
            continue
        gap = chain.is_strict * _GAP * min(ranges[key][1] - ranges[key][0] for key in group)
        low, high = (
            {key: ranges[key][end] if key in ranges else given[key] for key in chain.keys}
            for end in (0, 1)
        )
        for before, key in pairwise(chain.keys):
            if key in group:
                low[key] = max(low[key], low[before] + gap)
        for after, key in pairwise(reversed(chain.keys)):
            if key in group:
                high[key] = min(high[key], high[after] - gap)
        for key in group:
            if low[key] >= high[key]:
                raise models.spec.error(
                    ("design", "levers", key),
                    "its range leaves no room between the knots before and after it, which must "
                    "stay in order. Move the range, or make those knots levers too",
                )
            ranges[key] = low[key], high[key]
        groups.append(Group(group, gap))
    return ranges, groups


def _chains(spec: Spec) -> Iterator[Chain]:
    """The positions of each curve's knots, and the rates of a drop-out, which cannot fall."""
    for name, curve in spec.model.knotted.items():
        knots = [f"{name}.knots[{k}]" for k in range(len(curve.knots or ()))]
        yield Chain([f"{knot}[0]" for knot in knots], is_strict=True)
        if name.startswith("dropout"):
            yield Chain([f"{knot}[1]" for knot in knots], is_strict=False)

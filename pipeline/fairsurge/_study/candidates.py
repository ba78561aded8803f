"""Designs that have been judged, and how to rank them."""

from typing import NamedTuple

import numpy as np

from fairsurge._model.arrays import Array


class Candidates(NamedTuple):
    x: Array  # (design, lever), in the unit box
    cost: Array  # (design, objective), minimised; finite unless the design is infeasible
    margins: Array  # (design, constraint), scaled
    origin: Array  # (design,)

    @classmethod
    def joined(cls, *groups: "Candidates") -> "Candidates":
        return cls(
            *map(
                np.concatenate,
                zip(*(candidates for candidates in groups if len(candidates.x)), strict=True),
            )
        )

    @property
    def violation(self) -> Array:
        return violation(self.margins)

    def take(self, index: Array) -> "Candidates":
        return Candidates(*(field[index] for field in self))

    def best_first(self) -> "Candidates":
        return self.take(ranking(self.cost, self.violation))


def violation(margins: Array) -> Array:
    return np.maximum(-margins, 0).sum(axis=1)


def ranking(cost: Array, violation: Array) -> Array:
    """Indices by constraint violation, then Pareto front first, then by the sum of ranks."""
    feasible = np.flatnonzero(violation == 0)
    place = np.full(len(cost), np.inf)
    place[feasible] = 1 + cost[feasible].argsort(axis=0, kind="stable").argsort(axis=0).sum(axis=1)
    place[feasible[front(cost[feasible])]] = 0
    return np.lexsort((place, violation))


def front(cost: Array) -> Array:
    """The indices of the designs that no other matches or beats in every objective."""
    left, kept = np.lexsort(cost.T[::-1]), []
    while len(left):
        kept.append(left[0])
        left = left[1:][(cost[left[1:]] < cost[left[0]]).any(axis=1)]
    return np.array(kept, dtype=int)

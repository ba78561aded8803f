"""Designs that have been judged, and how to rank them."""

from typing import NamedTuple

import numpy as np

from fairsurge._model.arrays import Array


class Pool(NamedTuple):
    x: Array  # (design, lever), in the unit box
    cost: Array  # (design, objective), to be least; not finite only if the design is infeasible
    margins: Array  # (design, constraint), scaled
    origin: Array  # (design,)

    @classmethod
    def joined(cls, *pools: "Pool") -> "Pool":
        return cls(*map(np.concatenate, zip(*(pool for pool in pools if len(pool.x)), strict=True)))

    @property
    def violation(self) -> Array:
        return violation(self.margins)

    def take(self, index: Array) -> "Pool":
        return Pool(*(field[index] for field in self))

    def best_first(self) -> "Pool":
        return self.take(ranking(self.cost, self.violation))


def violation(margins: Array) -> Array:
    return np.maximum(-margins, 0).sum(axis=1)


def ranking(cost: Array, violation: Array) -> Array:
    """Feasible designs first, and among them the front, then the others by their best rank."""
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

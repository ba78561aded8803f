"""Events and exposure at each queue length or price: the likelihood's sufficient statistics."""

from typing import NamedTuple

import numpy as np

from fairsurge._model.arrays import Array

_NODES = 512
_FEW_EVENTS = 5  # a tail that was visited for less time than so many take is not covered
_GROUPS, _LEAST_EXPECTED = 16, 10

Stretch = tuple[float, float]


class Tally(NamedTuple):
    """Cells with ascending x, each with some exposure."""

    x: Array
    exposure: Array
    counts: Array
    met: Array  # the same events, at the x that they met rather than at their span's mean
    moved: Array  # over the spans, the sum of (events · the distance between those two)²

    def where(self, kept: Array | slice) -> "Tally":
        return Tally(*(column[kept] for column in self))

    def at(self, x: Array) -> "Tally":
        """The cells moved to other positions, with those that meet there joined."""
        distinct, cell = np.unique(x, return_inverse=True)
        return Tally(distinct, *(np.bincount(cell, column) for column in self[1:]))

    def scaled(self, scale: float) -> "Tally":
        """From the records' users to the model's."""
        return self._replace(x=self.x / scale, moved=self.moved / scale**2)

    @property
    def mean_rate(self) -> float:
        return float(self.counts.sum() / self.exposure.sum()) if len(self.x) else 0.0

    def quantiles(self, shares: Array) -> Array:
        """Of x, by exposure."""
        reached = self.exposure.cumsum() / self.exposure.sum()
        return self.x[np.searchsorted(reached, shares).clip(max=len(self.x) - 1)]

    def covered(self, events: float, least_gap: float) -> list[Stretch]:
        """The stretches of x that were visited, by records with that many events in all."""
        if not len(self.x):
            return []
        tail = min(_FEW_EVENTS / max(events, 1), 0.05)
        low, high = self.quantiles(np.array([tail, 1 - tail]))
        x = self.x[(low <= self.x) & (self.x <= high)]
        gaps = np.flatnonzero(np.diff(x) > max(least_gap, 0.2 * (high - low)))
        return list(zip(x[np.r_[0, gaps + 1]].tolist(), x[np.r_[gaps, -1]].tolist(), strict=True))

    def groups(self, expected: Array) -> Array:
        """Each cell's group: even steps of x, joined until enough events are expected in each."""
        steps = np.digitize(self.x, np.linspace(self.x[0], self.x[-1], _GROUPS + 1)[1:-1])
        numbers, number, gathered = [], 0, 0.0
        for in_step in np.bincount(steps, expected):
            numbers.append(number)
            if (gathered := gathered + in_step) >= _LEAST_EXPECTED:
                number, gathered = number + 1, 0.0
        return np.minimum(numbers, max(number - 1, 0))[steps]


NO_CELLS = Tally(*np.empty((5, 0)))


def by_queue(queue: Array, exposure: Array, counts: Array, shift: float = 0.0) -> Tally:
    """A cell for each number of users, or for even steps of it. Events met `shift` users more."""
    step = np.ceil((queue.max() + 1) / _NODES)
    nodes = np.arange(queue.max() // step + 3) * step
    cells = _tally(nodes, queue if step == 1 else queue / step, exposure, counts)
    if shift:
        met = _tally(nodes, (queue + shift).clip(min=0) / step, exposure, counts)
        cells = cells._replace(
            # A trace goes along, since events without any exposure ask for an infinite rate.
            exposure=0.99 * cells.exposure + 0.01 * met.exposure,
            met=met.counts,
            moved=_shared(queue / step, (counts * shift) ** 2, len(nodes)),
        )
    return cells.where(cells.exposure > 0)


def by_price(price: Array, exposure: Array, counts: Array) -> Tally:
    sample = price[:: 1 + len(price) // _NODES]
    nodes = np.unique(np.r_[sample, np.linspace(price.min(), price.max(), _NODES // 8)])
    if nodes[-1] - nodes[0] <= 1e-9 * nodes[-1]:  # rounding is no change of price
        nodes = nodes[:1]
    cells = _tally(nodes, np.interp(price, nodes, np.arange(len(nodes))), exposure, counts)
    return cells.where(cells.exposure > 0)


def _tally(nodes: Array, place: Array, exposure: Array, counts: Array) -> Tally:
    events = _shared(place[counts > 0], counts[counts > 0], len(nodes))
    return Tally(nodes, _shared(place, exposure, len(nodes)), events, events, 0 * events)


def _shared(place: Array, weights: Array, size: int) -> Array:
    """Linear binning: a weight between two nodes is shared by both, which keeps its mean place."""
    if place.dtype.kind == "i":
        return np.bincount(place, weights, size)
    below = place.astype(np.intp)
    upper = (place - below) * weights
    return (
        np.bincount(below, weights - upper, size) + np.bincount(below + 1, upper, size + 1)[:size]
    )

"""Zeros of many functions at once. Each answer is independent of the batch around it."""

from collections.abc import Callable

import numpy as np

from fairsurge._equilibria.bernstein import bernstein
from fairsurge._model.arrays import Array
from fairsurge._model.polynomials import derivative, polynomial

# Given positions in a batch of functions, the function that evaluates just those.
Family = Callable[[Array], Callable[[Array], Array]]

_SECANT_ROUNDS = 40  # after these only bisection is left, which cannot stall
_ROUNDS = 160
_FEW = 256  # functions, among which it does not pay to drop those that are done


@np.errstate(all="ignore")
def bracketed_zero(family: Family, low: Array, high: Array, at_low: Array, at_high: Array) -> Array:
    """The zero of each function that changes sign once between `low` and `high`."""
    zeros = np.empty_like(low)
    pending = np.arange(len(low))
    function, done = family(slice(None)), np.zeros(len(low), bool)
    positive_low = at_low > 0
    before, at_before, x, at_x = low, at_low, high, at_high
    for iteration in range(_ROUNDS):
        stride = x - before
        step = at_x * stride / (at_before - at_x)
        guess, size = x + step, abs(x)
        # A short step proves nothing after a long one: next to a fold the secant is far off.
        converged = (abs(step) <= 1e-11 * size) & (abs(stride) <= 1e-5 * size)
        inside = (guess > low) & (guess < high) & (iteration < _SECANT_ROUNDS)
        if not (converged | inside).all():
            guess = np.where(converged | inside, guess, 0.5 * (low + high))
            converged |= (high - low <= 1e-15 * size) | (iteration == _ROUNDS - 1)
        if len(fresh := (converged & ~done).nonzero()[0]):
            zeros[pending[fresh]] = guess[fresh]
            done |= converged
        finished = np.count_nonzero(done)
        if finished == len(done):
            break
        before, at_before, x = x, at_x, guess
        if 2 * finished > len(done) > _FEW:
            keep = np.flatnonzero(~done)
            pending, done, positive_low, low, high, before, at_before, x = (
                each[keep]
                for each in (pending, done, positive_low, low, high, before, at_before, x)
            )
            function = family(pending)
        at_x = function(x)
        below = (at_x > 0) == positive_low
        low, high = np.where(below, x, low), np.where(below, high, x)
    return zeros


def polynomial_zeros(coefficients: Array, low: Array, high: Array) -> Array:
    """Where each polynomial changes sign between `low` and `high`: (zero, batch), +inf padded."""
    hull = bernstein(coefficients, low, high)
    mixed = np.flatnonzero((hull.min(axis=0) < 0) & (hull.max(axis=0) > 0))
    if not len(mixed):
        return np.empty((0, len(low)))
    # Between the sign changes of its derivative, a polynomial is monotone.
    some, start, end = np.asarray(coefficients)[:, mixed], low[mixed], high[mixed]
    turns = polynomial_zeros(np.stack(derivative(some)), start, end)
    nodes = np.vstack([start, np.minimum(turns, end), end])
    values = polynomial(some, nodes)
    node, which = np.nonzero((values[:-1] > 0) != (values[1:] > 0))

    def family(index: Array) -> Callable[[Array], Array]:
        chosen = some[:, which[index]]
        return lambda x: polynomial(chosen, x)

    left, right = (node, which), (node + 1, which)
    zeros = bracketed_zero(family, nodes[left], nodes[right], values[left], values[right])
    interior = (zeros > start[which]) & (zeros < end[which])
    return tabulate(zeros[interior], mixed[which[interior]], len(low))


def tabulate(values: Array, owners: Array, size: int) -> Array:
    """A ragged list as a table (slot, owner), ascending for each owner and +inf padded."""
    order = np.lexsort((values, owners))
    values, owners = values[order], owners[order]
    slots = np.arange(len(owners)) - np.searchsorted(owners, owners)
    table = np.full((slots.max(initial=-1) + 1, size), np.inf)
    table[slots, owners] = values
    return table

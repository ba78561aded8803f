"""The four curves at a run's queue, in float32."""

from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._model.curve import Curve
from fairsurge._model.polynomials import polynomial
from fairsurge._simulators.stochastic.state import Task


class Levels(NamedTuple):
    price: Array
    dropout: Array
    alpha: Array
    service: Array

    @classmethod
    def at(cls, task: Task, q: Array, look_up: bool = False) -> "Levels":
        """Looking a piece up is quicker for long curves, but cannot be part of a SIMD loop."""
        m, value = task.m, Curve.__call__ if look_up else _by_comparing
        x = q.astype(task.share.dtype) * task.share
        price = value(m.price, x)
        found = price, value(m.dropout, price), value(m.alpha, x), value(m.service, x)
        return cls._make(each.astype(np.float32) for each in found)


def _by_comparing(curve: Curve, x: Array) -> Array:
    def later(piece: tuple[Array, Array], j: int) -> tuple[Array, Array]:
        passed = x >= curve.breaks[j - 1]
        start = jnp.where(passed, curve.breaks[j - 1], piece[0])
        return start, jnp.where(passed, curve.terms[:, j], piece[1])

    start, terms = reduce(later, range(1, curve.pieces), (0.0, curve.terms[:, 0]))
    return polynomial(terms, x - start if curve.pieces > 1 else x)

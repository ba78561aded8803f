"""Error control: how long a Taylor step may be."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax

from fairsurge._core import model
from fairsurge._core.model import Regime, State, derivative, polynomial
from fairsurge._core.parameters import Array, Parameters


class Quantity(NamedTuple):
    """A series whose truncation error is held to a share of its size."""

    terms: list[Array]
    floor: Array = 0.0  # added to its size
    matters: Array = 1.0


def shortest_time(m: Parameters, piece: Regime, state: State) -> Array:
    """Roughly the quickest of the model's own time scales at `state`."""
    R, U, q = state
    leaving = model.alpha(m, q) + jnp.max(model.dropout_rate(m, piece.price(q)))
    braking = abs(polynomial(derivative(m.alpha), q)) * (model.total(R) + U)
    return 1 / (leaving + braking + piece.service.slope)


def step_size(quantities: Sequence[Quantity], soon: Array, tolerance: Array) -> Array:
    """The longest step over which the last two terms of each quantity stay within the tolerance.

    A quantity's size is what it may reach by `soon`, so that one that starts at 0 has a size too.
    """

    def weight(each: Quantity) -> Array:
        size = polynomial([abs(term) for term in each.terms[:3]], soon) + each.floor
        return each.matters / (size + 1e-290)

    def reach(k: int) -> Array:
        shares = (
            jnp.max(abs(each.terms[k]) * w) for each, w in zip(quantities, weights, strict=True)
        )
        return _root(tolerance / reduce(jnp.maximum, shares), k)

    weights, order = [weight(each) for each in quantities], len(quantities[0].terms) - 1
    return jnp.minimum(reach(order - 1), reach(order))


def _root(x: Array, k: int) -> Array:
    """x^(1/k) to within 7%, from the exponent's bits: a true power would not be vectorised."""
    one = 1023 << 20
    high = (lax.bitcast_convert_type(x, jnp.int64) >> 32).astype(jnp.int32)
    scaled = ((high - one).astype(float) * (1 / k)).astype(jnp.int32) + one
    return lax.bitcast_convert_type(scaled.astype(jnp.int64) << 32, jnp.float64)

"""Find moments within one step, as shares θ of it."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from fairsurge._derivatives.collocation import Path
from fairsurge._model.arrays import Array

GRID = np.linspace(0, 1, 33)
_FINEST = 1e-12


def turns(signal: Path) -> tuple[Array, Array]:
    """A moment in each cell of the grid, and whether the signal turns there. If so, it is that."""

    def slope(theta: Array) -> Array:
        return jax.jvp(signal.at, (theta,), (jnp.ones_like(theta),))[1]

    left, right, at_grid = GRID[:-1], GRID[1:], slope(GRID)
    is_turn = at_grid[:-1] * at_grid[1:] < 0
    bend = jnp.diff(at_grid) / GRID[1]
    theta = left - at_grid[:-1] / bend
    theta = jax.lax.fori_loop(0, 4, lambda _, x: jnp.clip(x - slope(x) / bend, left, right), theta)
    return jnp.where(is_turn, theta, right), is_turn


def first(holds: Callable[[Array], Array], left: Array, samples: Array) -> Array:
    """Just after `holds` first becomes true, among ascending samples after `left`; else the last.

    There are as many samples as the grid has points.
    """

    def narrow(carry: Array) -> Array:
        left, samples, _ = carry
        found = holds(samples)
        right = jnp.where(found, samples, samples[-1]).min()
        left = jnp.where(found.any(), jnp.where(samples < right, samples, left).max(), right)
        return left, right - (right - left) * (1 - GRID), right - left

    _, samples, _ = jax.lax.while_loop(lambda x: x[2] > _FINEST, narrow, (left, samples, jnp.inf))
    return samples[-1]

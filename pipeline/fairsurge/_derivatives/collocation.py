"""Radau IIA collocation: an L-stable step whose solution is a polynomial in time.

One method serves stiff models and others. The derivative of a step solves a linear system with
the matrix that Newton's method has just factorised, so a key costs little more than a solve.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import lu_factor, lu_solve
from numpy.polynomial import legendre

from fairsurge._model.arrays import Array
from fairsurge._model.polynomials import polynomial

STAGES = 8
NODES = np.r_[(np.sort(legendre.legroots([0] * (STAGES - 1) + [1, -1]).real)[:-1] + 1) / 2, 1.0]
# The polynomial that is 1 at one node, and 0 at the others and at 0, is θ times these in 2θ − 1.
_TERMS = np.linalg.inv(np.vander(2 * NODES - 1, increasing=True)) / NODES
_HIGHEST_CHEBYSHEV = _TERMS[-1] / 2**STAGES
_MOST_ITERATIONS, _CONVERGED = 8, 1e-2


def _weights() -> Array:
    """The Runge-Kutta matrix, transposed: the inverse of what gives the slopes at the nodes."""
    slopes = np.polynomial.polynomial.polyval(
        2 * NODES - 1, np.polynomial.polynomial.polyder(_TERMS)
    )
    return np.linalg.inv(np.diag(1 / NODES) + 2 * NODES * slopes)


_WEIGHTS = _weights()


class Path(NamedTuple):
    """Variables over one step, as polynomials in the share θ of it."""

    start: Array  # (..., variable)
    changes: Array  # (..., variable, stage): from the start to each node

    def at(self, theta: Array) -> Array:
        """With an axis for θ at the end."""
        basis = theta * polynomial(_TERMS[..., None], 2 * theta - 1)
        return self.start[..., None] + self.changes @ basis

    @property
    def stages(self) -> Array:
        return self.start[..., None] + self.changes

    @property
    def size(self) -> Array:
        return jnp.maximum(abs(self.start), abs(self.stages).max(axis=-1))

    @property
    def error(self) -> Array:
        """The highest term, which far exceeds the error anywhere in the step.

        It also shows a transient that the step has jumped over.
        """
        return abs(self.changes @ _HIGHEST_CHEBYSHEV)


class Solution(NamedTuple):
    changes: Array  # (variable, stage)
    converged: Array
    correction: Callable[[Array], Array]  # Newton's, at the solution, for any residual


def integral(rates: Array, h: Array) -> Array:
    """From the rates at the nodes to the changes up to them."""
    return h * rates @ _WEIGHTS


def solve(
    rates: Callable[[Array], Array], start: Array, h: Array, floor: Array, tolerance: Array
) -> Solution:
    """`rates` takes and gives (variable, stage). `floor` is added to the size of each variable."""
    count, ones = len(start), np.ones(STAGES)

    def iterate(carry: Array) -> Array:
        changes, _, _, _, iterations = carry
        at_nodes, linearised = jax.linearize(rates, start[:, None] + changes)
        # The variables may differ in size by many powers of 10, which would mislead the pivoting.
        unit = Path(start, changes).size + floor
        jacobians = jax.vmap(linearised)(jnp.diag(unit)[..., None] * ones) / unit[:, None]
        coupling = jnp.einsum("bak,kj->ajbk", jacobians, _WEIGHTS).reshape(2 * [count * STAGES])
        factors = lu_factor(jnp.eye(count * STAGES) - h * coupling)
        residual = integral(at_nodes, h) - changes
        # Rounding must not stir a queue that is empty, or held on the cap.
        correction = _solved(factors, unit, residual) * residual.any(axis=1, keepdims=True)
        remaining = jnp.max(abs(correction) / unit[:, None]) / tolerance
        return changes + correction, factors, unit, remaining, iterations + 1

    def is_unfinished(carry: Array) -> Array:
        return (carry[3] > _CONVERGED) & (carry[4] < _MOST_ITERATIONS)

    factors = jnp.zeros(2 * [count * STAGES]), jnp.zeros(count * STAGES, jnp.int32)
    first = jnp.zeros((count, STAGES)), factors, floor, jnp.inf, 0
    changes, factors, unit, remaining, _ = jax.lax.while_loop(is_unfinished, iterate, first)
    return Solution(changes, remaining <= 1, partial(_solved, factors, unit))


def _solved(factors: Array, unit: Array, residual: Array) -> Array:
    scaled = lu_solve(factors, (residual / unit[:, None]).ravel())
    return scaled.reshape(residual.shape) * unit[:, None]

"""The outcomes as one vector of scalars, with their Jacobian."""

from itertools import product

import jax
import jax.numpy as jnp

from fairsurge._derivatives import integrate, peaks, recovery, system
from fairsurge._derivatives.integrate import Constants
from fairsurge._derivatives.problem import Problem
from fairsurge._evaluate import inner_coords
from fairsurge._model.arrays import Array
from fairsurge._model.outcomes import OUTCOMES
from fairsurge._model.variables import Source, Status
from fairsurge._spec import Spec

_OFFERED = [
    outcome
    for name, outcome in OUTCOMES.items()
    if (outcome.source in system.SOURCES and (outcome.formula or outcome.integrand))
    or outcome.source is Source.FIXED_POINTS
    or name in (*peaks.NAMES, *recovery.NAMES)
]


def names(spec: Spec) -> list[str]:
    """An outcome with dimensions has a name for each entry, such as fixed_point_q[calm][0]."""
    coords = inner_coords(spec)
    return [
        outcome.name + "".join(f"[{label}]" for label in labels)
        for outcome in _OFFERED
        for labels in product(*(coords[dim] for dim in outcome.dims))
    ] + ["status"]


@jax.jit
def tabulate(constants: Constants, problem: Problem, tangent: Problem, x: Array) -> Array:
    """The values, and the Jacobian (outcome, key) by the varied keys, whose values are x."""
    valid = problem.valid[0] > 0
    with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
        typical = jnp.where(x == 0, 0.0, 1 / abs(x))
        found, finished = integrate.outcomes(constants, problem, tangent, typical)
        found |= {name: (value, tangent.fixed[name]) for name, value in problem.fixed.items()}
        # Where nobody is unresponsive the gap is 0, and it can only rise from that corner.
        gap, slopes = found["fairness_gap"]
        found["fairness_gap"] = gap, jnp.where(gap == 0, abs(slopes), slopes)

        blocks = []
        for outcome in _OFFERED:
            value, slopes = found[outcome.name]
            slopes = slopes.reshape(len(x), value.size)
            is_known = valid if outcome.source is Source.FIXED_POINTS else finished
            blocks.append(jnp.where(is_known, jnp.vstack([value.ravel(), slopes]), jnp.nan))
        status = jnp.where(finished, Status.COMPUTED, Status.SOLVER_FAILURE)
        status = jnp.where(valid, status, Status.INVALID_PARAMETERS)
        table = jnp.hstack([*blocks, jnp.zeros((1 + len(x), 1)).at[0].set(status)])
    return table[0], table[1:].T


@jax.jit
def chain_rule(jacobian: Array, direction: Array) -> Array:
    """The product of the two, in which 0 times NaN is 0, also once JAX has transposed it.

    So a derivative that does not exist spoils only the results that depend on it. A linear solve
    is JAX's public means of giving a linear map a transpose of one's own.
    """

    def scale(_inverse: Array, x: Array) -> Array:
        return jnp.where(x == 0, 0.0, jacobian * x)

    spread = jnp.broadcast_to(direction, jacobian.shape)
    terms = jax.lax.custom_linear_solve(lambda x: x / jacobian, spread, scale, symmetric=True)
    return terms.sum(axis=1)

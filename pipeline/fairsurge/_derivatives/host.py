"""Call the NumPy part, which builds the model and isolates its fixed points, from traced code."""

from collections.abc import Sequence
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_batching import custom_vmap
from jax.flatten_util import ravel_pytree

from fairsurge._derivatives.problem import Problem, problems
from fairsurge._model.arrays import Array
from fairsurge._spec import Spec

# JAX copies over 100 kB to a callback in another thread. With one core, it waits for that for ever.
_VALUES_A_CALL = 8192


def fetch(
    spec: Spec, like: Problem, keys: Sequence[str], varied: Sequence[str], x: Array
) -> tuple[Problem, Problem]:
    """The problem where the keys have the values x, and its tangent. An invalid one is all 0."""
    flat, unravel = ravel_pytree(jax.tree.map(lambda leaf: np.zeros(leaf.shape), like))
    shape = (1 + len(varied), len(flat))
    # A batch of models has one peak of its trace, and another horizon may give another.
    most = 1 if "horizon" in keys and spec.model.demand else _VALUES_A_CALL // max(len(keys), 1)

    def call(points: Array) -> Array:
        # JAX may call back from a thread in which float64 is off, and round to float32 there.
        bits = jax.pure_callback(
            partial(_as_bits, spec, keys, varied, shape),
            jax.ShapeDtypeStruct((len(points), *shape, 2), jnp.uint32),
            jax.lax.bitcast_convert_type(points, jnp.uint32),
        )
        return jax.lax.bitcast_convert_type(bits, jnp.float64)

    @custom_vmap
    def rows_at(points: Array) -> Array:
        if len(points) <= most:
            return call(points)
        calls = -(-len(points) // most)
        padding = (0, calls * most - len(points)), (0, 0)
        parts = jnp.pad(points, padding, constant_values=jnp.nan).reshape(calls, most, len(keys))
        return jax.lax.map(call, parts).reshape(-1, *shape)[: len(points)]

    @rows_at.def_vmap
    def as_one_batch(count: int, _is_batched: Array, points: Array) -> tuple[Array, bool]:
        each = points.shape[1]
        return rows_at(points.reshape(count * each, len(keys))).reshape(count, each, *shape), True

    rows = rows_at(x[None])[0]
    return unravel(rows[0]), jax.vmap(unravel)(rows[1:])


def _as_bits(
    spec: Spec, keys: Sequence[str], varied: Sequence[str], shape: tuple[int, int], bits: Array
) -> Array:
    x = np.array(bits, order="C").view(float)[..., 0]
    found, valid = problems(spec, dict(zip(keys, x.T, strict=True)), varied)
    result = np.zeros((len(x), *shape))
    for row, problem in enumerate(found):
        leaves = [leaf.reshape(-1, leaf.shape[-1]) for leaf in jax.tree.leaves(problem)]
        result[valid, row] = np.vstack(leaves).T
    return result[..., None].view(np.uint32)

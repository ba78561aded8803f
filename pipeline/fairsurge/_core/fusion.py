"""`jax.vmap`, with the whole function compiled into one loop on a CPU.

XLA's CPU backend gives each array that a function returns a loop of its own, and works out shared
intermediates again in each. For a Taylor step that costs over ten times the arithmetic. The one
construct that it compiles into a single SIMD loop with many results is a reduction over many
operands. So the function is rewritten in scalars and made the body of such a reduction, over two
copies of its arguments. Other devices fuse well by themselves and get plain `jax.vmap`.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.extend.core import ClosedJaxpr, Literal

from fairsurge._core.parameters import Array

# Past this many numbers a lane, compiling the scalar form takes longer than it saves.
_MOST_SCALARS = 800


def over_lanes(function: Callable[..., Any]) -> Callable[..., Any]:
    """Map `function` over the last axis of its arguments. Its results must be float64."""

    def mapped(*arguments: Any) -> Any:
        scalars = sum(leaf[..., 0].size for leaf in jax.tree.leaves(arguments))
        if jax.default_backend() == "cpu" and scalars <= _MOST_SCALARS:
            return _fused(function, arguments)
        return jax.vmap(function, in_axes=-1, out_axes=-1)(*arguments)

    return mapped


def _fused(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    one = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape[:-1], leaf.dtype), arguments)
    program, results = jax.make_jaxpr(function, return_shape=True)(*one)
    leaves = jax.tree.leaves(arguments)
    lanes = leaves[0].shape[-1]
    rows = [row for leaf in leaves for row in leaf.reshape(-1, lanes)]

    def body(_so_far: Sequence[Array], scalars: Sequence[Array]) -> tuple[Array, ...]:
        supply = iter(scalars)
        inputs = [
            _grid([next(supply).astype(like.dtype) for _ in range(like.size)], like.shape)
            for like in jax.tree.leaves(one)
        ]
        outputs = [scalar for grid in _in_scalars(program, inputs) for scalar in grid.flat]
        # A reduction returns as many values as it takes.
        return (*outputs, *[np.float64(0)] * (len(scalars) - len(outputs)))

    # Two copies, since XLA would simplify a reduction over one away, body and all.
    operands = tuple(jnp.broadcast_to(row.astype(float), (2, lanes)) for row in rows)
    reduced = lax.reduce(operands, (np.float64(0),) * len(rows), body, dimensions=(0,))
    # Pruning the unused results takes XLA a time exponential in the body's depth.
    supply = iter(lax.optimization_barrier(reduced))
    return jax.tree.map(
        lambda like: jnp.stack([next(supply) for _ in range(like.size)]).reshape(
            *like.shape, lanes
        ),
        results,
    )


def _grid(scalars: Sequence[Array], shape: tuple[int, ...]) -> np.ndarray:
    """An array whose elements are traced scalars."""
    return np.fromiter(scalars, object, len(scalars)).reshape(shape)


def _in_scalars(program: ClosedJaxpr, inputs: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Trace `program` again, one scalar at a time."""

    def constant(value: Array, like: Any) -> np.ndarray:
        return _grid(list(np.asarray(value, like.dtype).flat), like.shape)

    def read(name: Any) -> np.ndarray:
        return constant(name.val, name.aval) if isinstance(name, Literal) else known[name]

    known = dict(zip(program.jaxpr.invars, inputs, strict=True))
    for name, value in zip(program.jaxpr.constvars, program.consts, strict=True):
        known[name] = constant(value, name.aval)
    for line in program.jaxpr.eqns:
        operands = [read(name) for name in line.invars]
        if "jaxpr" in line.params:
            results = _in_scalars(line.params["jaxpr"], operands)
        else:
            results = [_apply(line.primitive, line.params, operands, line.outvars[0].aval.shape)]
        known.update(zip(line.outvars, results, strict=True))
    return [read(name) for name in program.jaxpr.outvars]


_FOLDS = {
    "reduce_sum": lax.add,
    "reduce_max": lax.max,
    "reduce_min": lax.min,
    "reduce_or": lax.bitwise_or,
}


def _apply(
    primitive: Any, params: dict[str, Any], operands: list[np.ndarray], shape: tuple[int, ...]
) -> np.ndarray:
    first = operands[0]
    match primitive.name:
        case "reshape" | "squeeze":
            return first.reshape(shape)
        case "broadcast_in_dim":
            kept = dict(zip(params["broadcast_dimensions"], first.shape, strict=True))
            return np.broadcast_to(
                first.reshape([kept.get(k, 1) for k in range(len(shape))]), shape
            )
        case "slice":
            strides = params["strides"] or [1] * first.ndim
            return first[
                tuple(map(slice, params["start_indices"], params["limit_indices"], strides))
            ]
        case "concatenate":
            return np.concatenate(operands, params["dimension"])
        case fold if fold in _FOLDS:
            axes = params["axes"]
            groups = np.moveaxis(first, axes, range(-len(axes), 0)).reshape(int(np.prod(shape)), -1)
            return _grid([reduce(_FOLDS[fold], group) for group in groups], shape)
    columns = (np.broadcast_to(operand, shape).flat for operand in operands)
    return _grid([primitive.bind(*each, **params) for each in zip(*columns, strict=True)], shape)

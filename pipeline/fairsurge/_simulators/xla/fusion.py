"""A function of one lane, compiled into a single SIMD loop over all lanes.

The one public construct that XLA's CPU backend compiles into a single loop with many results is a
reduction over many operands. So the function is rewritten in scalars, and made the body of a
reduction over two copies of its arguments.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from fairsurge._model.arrays import Array
from fairsurge._simulators.xla.scalars import Graph, Scalar, UnsupportedError

# XLA cuts a body of over 2,000 instructions into functions that call each other afresh for each
# use of a value, and then the program hangs or the compiler aborts. So a long body is halved into
# reductions within the outer one, until each is well below that.
_MOST_INSTRUCTIONS = 1850
# LLVM does not vectorise a loop that touches over 250 arrays, and each input brings a result.
MOST_INPUTS = 120

Known = dict[Scalar, Array]


def fused(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """What `jax.vmap` over the last axis returns. Raises UnsupportedError if one loop can't."""
    leaves = jax.tree.leaves(arguments)
    lanes = leaves[0].shape[-1]
    # Some go unused, but this many are not worth rewriting to find out.
    if sum(leaf.size for leaf in leaves) > 2 * MOST_INPUTS * lanes:
        raise UnsupportedError("too many inputs")
    one = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape[:-1], leaf.dtype), arguments)
    program, results = jax.make_jaxpr(function, return_shape=True)(*one)
    graph = Graph(program)
    operations = graph.operations()
    given = (row for leaf in leaves for row in leaf.reshape(-1, lanes))
    rows = dict(zip(graph.inputs, given, strict=True))
    used = {x: rows[x] for each in operations for x in each.operands if x in rows}
    if len(used) > MOST_INPUTS:
        raise UnsupportedError("too many inputs")
    wanted = [x for x in dict.fromkeys(graph.outputs) if isinstance(x, Scalar) and x not in rows]
    last_use = {x: k for k, each in enumerate(operations) for x in each.operands}
    last_use |= dict.fromkeys(wanted, len(operations))

    rows |= _as_reduction(partial(_run, operations, last_use, 0, len(operations)), used, wanted)
    supply = (rows[x] if isinstance(x, Scalar) else jnp.full(lanes, x) for x in graph.outputs)

    def assemble(like: jax.ShapeDtypeStruct) -> Array:
        return jnp.stack([next(supply) for _ in range(like.size)]).reshape(*like.shape, lanes)

    return jax.tree.map(assemble, results)


def _run(
    operations: list[Scalar], last_use: dict[Scalar, int], first: int, end: int, known: Known
) -> Known:
    """Trace operations[first:end] into one body, or if that is too long, into one for each half."""
    some = operations[first:end]
    constants = {repr(x) for each in some for x in each.operands if not isinstance(x, Scalar)}
    if len(known) + len(some) + len(constants) <= _MOST_INSTRUCTIONS:
        for each in some:
            values = (known[x] if isinstance(x, Scalar) else x for x in each.operands)
            known[each] = each.primitive.bind(*values, **each.params)
        return known

    # A value is one instruction on its way into a half, and one on its way out.
    instructions, middle = len(known), (first + end) // 2
    for start, stop in ((first, middle), (middle, end)):
        alive = [x for x in (*known, *operations[start:stop]) if last_use[x] >= stop]
        instructions += len(known) + len(alive)
        if instructions > _MOST_INSTRUCTIONS:
            raise UnsupportedError("too many instructions")
        known = _as_reduction(partial(_run, operations, last_use, start, stop), known, alive)
    return known


def _as_reduction(work: Callable[[Known], Known], given: Known, wanted: list[Scalar]) -> Known:
    """Apply `work`, which takes scalars, to each element of the arrays in `given`."""
    operands = [_as_carried(x) for x in given.values()]
    # A reduction returns a value for each operand, of its type, so results take operands' places.
    places: dict[Scalar, int] = {}
    for dtype in dict.fromkeys(_carrier(x.dtype) for x in wanted):
        free = (k for k, x in enumerate(given) if _carrier(x.dtype) == dtype)
        for x in (x for x in wanted if _carrier(x.dtype) == dtype):
            places[x] = next(free, len(operands))
            if places[x] == len(operands):
                operands.append(jnp.zeros(operands[0].shape, dtype))
    zeros = [np.zeros((), operand.dtype) for operand in operands]

    def body(_so_far: Sequence[Array], scalars: Sequence[Array]) -> list[Array]:
        known = work({x: value.view(x.dtype) for x, value in zip(given, scalars, strict=False)})
        results = list(zeros)
        for x, place in places.items():
            results[place] = _as_carried(known[x])
        return results

    # Two copies, since XLA would simplify a reduction over one away, body and all.
    doubled = [jnp.broadcast_to(operand, (2, *operand.shape)) for operand in operands]
    # Without the barrier XLA prunes unused results, in a time exponential in the body's depth.
    reduced = lax.optimization_barrier(lax.reduce(doubled, zeros, body, dimensions=(0,)))
    return {x: reduced[place].view(x.dtype) for x, place in places.items()}


def _carrier(dtype: np.dtype) -> np.dtype:
    """XLA allows floats of only one precision in a reduction, so float32 goes as its bits."""
    return np.dtype(np.int32) if dtype == np.float32 else dtype


def _as_carried(value: Array) -> Array:
    return value.view(_carrier(value.dtype))

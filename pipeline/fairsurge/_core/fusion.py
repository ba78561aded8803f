"""A function of one lane, compiled into a single SIMD loop over all lanes.

The one construct that XLA's CPU backend compiles into a single loop with many results is a
reduction over many operands. So the function is rewritten in scalars, and made the body of a
reduction over two copies of its arguments.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from fairsurge._core.parameters import Array
from fairsurge._core.scalars import Graph, Scalar, UnsupportedError

# XLA cuts a body of over 2,000 instructions into functions that call each other afresh for each
# use of a value, and then the program hangs or the compiler aborts. So a long body becomes a chain
# of reductions within the outer one, and each of them is kept well below that.
_MOST_INSTRUCTIONS = 1850
_PIECE = 1300
# LLVM does not vectorise a loop that touches over 250 arrays, and each input brings a result.
_MOST_INPUTS = 120

Known = dict[Scalar, Array]


class _Piece(NamedTuple):
    operations: list[Scalar]
    alive: list[Scalar]  # all that is still needed after them


def fused(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """What `jax.vmap` over the last axis returns. Raises UnsupportedError if one loop can't."""
    leaves = jax.tree.leaves(arguments)
    lanes = leaves[0].shape[-1]
    if sum(leaf.size for leaf in leaves) > _MOST_INPUTS * lanes:
        raise UnsupportedError("too many inputs")
    one = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape[:-1], leaf.dtype), arguments)
    program, results = jax.make_jaxpr(function, return_shape=True)(*one)
    graph = Graph(program)
    operations = graph.operations()
    given = (row for leaf in leaves for row in leaf.reshape(-1, lanes))
    rows = dict(zip(graph.inputs, given, strict=True))
    used = {x: rows[x] for each in operations for x in each.operands if x in rows}
    wanted = [x for x in dict.fromkeys(graph.outputs) if isinstance(x, Scalar) and x not in rows]
    pieces = _cut(operations, list(used), wanted)

    def chain(known: Known) -> Known:
        for piece in pieces:
            known = _as_reduction(partial(_in_order, piece.operations), known, piece.alive)
        return known

    rows |= _as_reduction(chain, used, wanted)
    supply = (rows[x] if isinstance(x, Scalar) else jnp.full(lanes, x) for x in graph.outputs)

    def assemble(like: jax.ShapeDtypeStruct) -> Array:
        return jnp.stack([next(supply) for _ in range(like.size)]).reshape(*like.shape, lanes)

    return jax.tree.map(assemble, results)


def _cut(operations: list[Scalar], inputs: list[Scalar], wanted: list[Scalar]) -> list[_Piece]:
    last_use = {x: k for k, each in enumerate(operations) for x in each.operands}
    last_use |= dict.fromkeys(wanted, len(operations))
    pieces, alive = [], inputs
    # A value that passes through a body is one instruction on the way in, and one on the way out.
    outer = 2 * len(inputs)
    for first in range(0, len(operations), _PIECE):
        some = operations[first : first + _PIECE]
        constants = {repr(x) for each in some for x in each.operands if not isinstance(x, Scalar)}
        inner, outer = len(alive) + len(some) + len(constants), outer + len(alive)
        alive = [x for x in (*alive, *some) if last_use[x] >= first + len(some)]
        outer += len(alive)
        if max(inner, outer) > _MOST_INSTRUCTIONS:
            raise UnsupportedError("too many instructions")
        pieces.append(_Piece(some, alive))
    return pieces


def _in_order(operations: list[Scalar], known: Known) -> Known:
    for each in operations:
        values = (known[x] if isinstance(x, Scalar) else x for x in each.operands)
        known[each] = each.primitive.bind(*values, **each.params)
    return known


def _as_reduction(work: Callable[[Known], Known], given: Known, wanted: list[Scalar]) -> Known:
    """Apply `work`, which takes scalars, to each element of the arrays in `given`."""
    operands = list(given.values())
    # A reduction returns a value for each operand, of its type, so results take operands' places.
    places: dict[Scalar, int] = {}
    for dtype in dict.fromkeys(x.dtype for x in wanted):
        free = (k for k, x in enumerate(given) if x.dtype == dtype)
        for x in (x for x in wanted if x.dtype == dtype):
            places[x] = next(free, len(operands))
            if places[x] == len(operands):
                operands.append(jnp.zeros(operands[0].shape, dtype))
    zeros = [np.zeros((), operand.dtype) for operand in operands]

    def body(_so_far: Sequence[Array], scalars: Sequence[Array]) -> list[Array]:
        known, results = work(dict(zip(given, scalars, strict=False))), list(zeros)
        for x, place in places.items():
            results[place] = known[x]
        return results

    # Two copies, since XLA would simplify a reduction over one away, body and all.
    doubled = [jnp.broadcast_to(operand, (2, *operand.shape)) for operand in operands]
    # Without the barrier XLA prunes unused results, in a time exponential in the body's depth.
    reduced = lax.optimization_barrier(lax.reduce(doubled, zeros, body, dimensions=(0,)))
    return {x: reduced[place] for x, place in places.items()}

"""A function of one lane, handed to XLA as a finished fusion: one SIMD loop of any length.

Unlike a reduction (see `fusion`), this reads rows straight from their matrices, stores only real
results, and has no limit on its size. But JAX has no public way to state a fusion, and only XLA's
older code generator takes one like this, so `kernels` tries it first.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jax.extend.core import ClosedJaxpr, Primitive, jaxpr_as_fun

from fairsurge._model.arrays import Array
from fairsurge._simulators.xla.scalars import Graph, Scalar

# Of the three passes that are turned off, two would treble the compile time for no gain. The last
# would copy every constant to the stack, which is crowded enough.
XLA_FLAGS = (
    "--xla_cpu_use_fusion_emitters=false",
    "--xla_cpu_prefer_vector_width=512",
    "--xla_backend_extra_options="
    "xla_cpu_disable_loop_unrolling,xla_cpu_disable_slp_vectorizer,-disable-machine-licm",
)


def looped(function: Callable[..., Array], *arguments: Any) -> Array:
    """What `jax.vmap` over the last axis returns, for a function from floats to one vector.

    The arguments should come straight from a loop's carry: XLA adds what makes them to the fusion.
    """
    leaves = jax.tree.leaves(arguments)
    lanes = leaves[0].shape[-1]
    one = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape[:-1], leaf.dtype), arguments)
    graph = Graph(jax.make_jaxpr(function)(*one))
    matrices = [leaf.reshape(-1, lanes) for leaf in leaves]
    rows = ((k, row) for k, matrix in enumerate(matrices) for row in range(len(matrix)))
    places = dict(zip(graph.inputs, rows, strict=True))
    wanted = list(dict.fromkeys(graph.outputs))

    def body(*matrices: Array) -> list[Array]:
        known: dict[Any, Array] = {}

        def read(x: Any) -> Array:
            if (name := x if isinstance(x, Scalar) else repr(x)) in known:
                return known[name]
            if isinstance(x, Scalar):
                known[name] = lax.index_in_dim(matrices[places[x][0]], places[x][1])
            else:
                known[name] = lax.full((1, lanes), x)
            return known[name]

        for each in graph.operations():
            known[each] = each.primitive.bind(*map(read, each.operands), **each.params)
        return [read(x) for x in wanted]

    results = _fusion().bind(*matrices, body=jax.make_jaxpr(body)(*matrices))
    return jnp.concatenate([results[wanted.index(x)] for x in graph.outputs])


def in_one_piece(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function of many small operations as one piece of code, as XLA does for tiny loops."""
    from jax.experimental.xla_metadata import set_xla_metadata

    results = jax.jit(function)(*arguments)
    return set_xla_metadata(results, xla_cpu_small_call="true", inlineable="false")


@cache
def _fusion() -> Primitive:
    """Made only while compiling, where a JAX that lacks these modules does no harm."""
    from jax.extend.mlir import ir
    from jax.interpreters import mlir
    from jaxlib.mlir.dialects import mhlo

    def lower(context: Any, *operands: Any, body: ClosedJaxpr) -> Any:
        types = [
            ir.RankedTensorType.get(x.shape, mlir.dtype_to_ir_type(x.dtype)) for x in body.out_avals
        ]
        kind = ir.Attribute.parse("#mhlo<fusion_kind kLoop>")
        fusion = mhlo.FusionOp(types, operands, fusion_kind=kind)
        block = fusion.regions[0].blocks.append(*(x.type for x in operands))
        with ir.InsertionPoint(block):
            mhlo.ReturnOp(mlir.lower_fun(jaxpr_as_fun(body))(context, *block.arguments))
        return fusion.results

    primitive = Primitive("fusion")
    primitive.multiple_results = True
    primitive.def_abstract_eval(lambda *_, body: body.out_avals)
    mlir.register_lowering(primitive, lower)
    return primitive

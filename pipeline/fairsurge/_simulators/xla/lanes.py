"""`jax.vmap` over the last axis, shaped so that each device compiles it well.

XLA's CPU backend gives each array that a function returns a loop of its own, and works out shared
intermediates again in each. For a Taylor step that costs tens of times the arithmetic. A narrow
model avoids it by `fusion`, and a wide one by storing its shared intermediates. Other devices
fuse many results by themselves, and get plain `jax.vmap`.
"""

from collections import Counter
from collections.abc import Callable
from enum import StrEnum
from typing import Any

import jax
import numpy as np
from jax.extend.core import Literal

from fairsurge._simulators.xla.fusion import fused
from fairsurge._simulators.xla.scalars import UnsupportedError

_FREE = {"broadcast_in_dim", "convert_element_type", "reshape", "slice", "squeeze"}
_WORTH_STORING = 3


class Kernel(StrEnum):
    """The forms, from the fastest down. `kernels` says which are safe here."""

    LOOP = "loop"  # by `loop`, for callers that keep their arrays packed
    FUSED = "fused"  # by `fusion` or by `stored`
    VMAP = "vmap"


def over_lanes(kernel: Kernel, function: Callable[..., Any], *arguments: Any) -> Any:
    mapped = jax.vmap(function, in_axes=-1, out_axes=-1)
    if kernel is Kernel.VMAP:
        return mapped(*arguments)
    try:
        return fused(function, arguments)
    except UnsupportedError:
        return stored(mapped, arguments)


def stored(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """Call `function`, and store each value that took some work and has several uses."""
    program, results = jax.make_jaxpr(function, return_shape=True)(*arguments)
    jaxpr = program.jaxpr
    known = dict(zip(jaxpr.constvars, program.consts, strict=True))
    known |= zip(jaxpr.invars, jax.tree.leaves(arguments), strict=True)

    def names(line: Any) -> set[Any]:
        return {name for name in line.invars if not isinstance(name, Literal)}

    def read(name: Any) -> Any:
        return name.val if isinstance(name, Literal) else known[name]

    uses = Counter(name for line in jaxpr.eqns for name in names(line))
    cost: Counter[Any] = Counter()
    for line in jaxpr.eqns:
        values = line.primitive.bind(*map(read, line.invars), **line.params)
        values = values if line.primitive.multiple_results else [values]
        work = (line.primitive.name not in _FREE) + sum(cost[name] for name in names(line))
        for name, value in zip(line.outvars, values, strict=True):
            if uses[name] > 1 and work >= _WORTH_STORING:
                known[name] = _computed_once(value)
            else:
                known[name], cost[name] = value, work
    return jax.tree.unflatten(jax.tree.structure(results), map(read, jaxpr.outvars))


def _computed_once(value: Any) -> Any:
    """The same value, out of a reduction: XLA repeats none of those, while it ignores barriers."""
    doubled = jax.lax.broadcast(value, (2,))
    return jax.lax.reduce(doubled, np.zeros((), value.dtype), lambda _, last: last, (0,))

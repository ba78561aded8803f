"""Rewrite a JAX program on small arrays as a graph of scalar operations."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from jax import lax
from jax.extend.core import ClosedJaxpr, Literal

_FOLDS = {"reduce_sum": lax.add_p, "reduce_max": lax.max_p, "reduce_min": lax.min_p}
_FOLDS["reduce_or"] = lax.or_p
_ELEMENTWISE = {
    *("add", "sub", "mul", "div", "neg", "abs", "min", "max", "floor", "sqrt", "exp", "log"),
    *("lt", "le", "eq", "ne", "ge", "gt", "and", "or", "not", "select_n", "integer_pow"),
    *("shift_left", "shift_right_arithmetic", "bitcast_convert_type", "convert_element_type"),
    *("xor", "shift_right_logical", "log1p", "expm1"),
}


class UnsupportedError(Exception):
    """The program cannot be run as one loop of scalars."""


@dataclass(frozen=True, eq=False)
class Scalar:
    """An input, or a primitive applied to other scalars and to constants."""

    dtype: np.dtype
    primitive: Any = None
    params: Any = None
    operands: tuple[Any, ...] = ()


class Graph:
    def __init__(self, program: ClosedJaxpr) -> None:
        self._made: dict[Any, Scalar] = {}
        grids = [
            _grid([Scalar(like.dtype) for _ in range(like.size)], like.shape)
            for like in program.in_avals
        ]
        self.inputs = [scalar for grid in grids for scalar in grid.flat]
        self.outputs = [scalar for grid in self._run(program, grids) for scalar in grid.flat]

    def operations(self) -> list[Scalar]:
        """Those that the outputs need, each after its operands."""
        needed = {scalar for scalar in self.outputs if isinstance(scalar, Scalar)}
        for scalar in reversed(self._made.values()):
            if scalar in needed:
                needed.update(each for each in scalar.operands if isinstance(each, Scalar))
        return [scalar for scalar in self._made.values() if scalar in needed]

    def _run(self, program: ClosedJaxpr, inputs: Sequence[np.ndarray]) -> list[np.ndarray]:
        def constant(value: Any, like: Any) -> np.ndarray:
            return _grid(list(np.asarray(value, like.dtype).flat), like.shape)

        def read(name: Any) -> np.ndarray:
            return constant(name.val, name.aval) if isinstance(name, Literal) else known[name]

        known = dict(zip(program.jaxpr.invars, inputs, strict=True))
        for name, value in zip(program.jaxpr.constvars, program.consts, strict=True):
            known[name] = constant(value, name.aval)
        for line in program.jaxpr.eqns:
            operands = [read(name) for name in line.invars]
            if "jaxpr" in line.params:
                results = self._run(line.params["jaxpr"], operands)
            elif line.primitive.name == "unstack":  # how JAX 0.12 iterates over an array
                rows = np.moveaxis(operands[0], line.params["axis"], 0)
                results = [rows[k, ...] for k in range(len(rows))]
            else:
                results = [
                    self._apply(line.primitive, line.params, operands, name.aval)
                    for name in line.outvars
                ]
            known.update(zip(line.outvars, results, strict=True))
        return [read(name) for name in program.jaxpr.outvars]

    def _apply(
        self, primitive: Any, params: dict[str, Any], operands: list[np.ndarray], like: Any
    ) -> np.ndarray:
        first, shape = operands[0], like.shape
        match primitive.name:
            case "reshape" | "squeeze":
                return first.reshape(shape)
            case "broadcast_in_dim":
                kept = dict(zip(params["broadcast_dimensions"], first.shape, strict=True))
                lifted = first.reshape([kept.get(axis, 1) for axis in range(len(shape))])
                return np.broadcast_to(lifted, shape)
            case "concatenate":
                return np.concatenate(operands, params["dimension"])
            case "slice":
                ends = params["start_indices"], params["limit_indices"]
                return first[tuple(map(slice, *ends, params["strides"] or [1] * first.ndim))]
            case fold if fold in _FOLDS and not shape:

                def pair(x: Any, y: Any) -> Scalar:
                    return self._make(_FOLDS[fold], {}, (x, y), like.dtype)

                return _grid([reduce(pair, first.flat)], shape)
        if primitive.name not in _ELEMENTWISE:
            raise UnsupportedError(primitive.name)
        columns = zip(*(np.broadcast_to(each, shape).flat for each in operands), strict=True)
        return _grid([self._make(primitive, params, each, like.dtype) for each in columns], shape)

    def _make(
        self, primitive: Any, params: dict[str, Any], operands: tuple[Any, ...], dtype: np.dtype
    ) -> Scalar:
        """The same operation on the same operands is made once."""
        if primitive is lax.convert_element_type_p and operands[0].dtype == dtype:
            return operands[0]
        named = tuple(each if isinstance(each, Scalar) else repr(each) for each in operands)
        key = (primitive, repr(params), named)
        return self._made.setdefault(key, Scalar(dtype, primitive, params, operands))


def _grid(scalars: Sequence[Any], shape: tuple[int, ...]) -> np.ndarray:
    return np.fromiter(scalars, object, len(scalars)).reshape(shape)

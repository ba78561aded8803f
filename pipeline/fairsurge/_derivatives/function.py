"""`fairsurge.differentiable`: a spec as a function for `jit`, `vmap`, `grad` and `jacfwd`."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any, NoReturn

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero
from jax.typing import ArrayLike

from fairsurge import _forks
from fairsurge._derivatives import host, table
from fairsurge._derivatives.integrate import Constants
from fairsurge._derivatives.problem import outline
from fairsurge._errors import FairsurgeError, SpecError
from fairsurge._model.arrays import Array
from fairsurge._readers.messages import shown
from fairsurge._simulators.fluid.task import MAX_STEPS, TOLERANCE
from fairsurge._spec import Spec, SpecLike, keys, load
from fairsurge._spec.sections.model import CHOICES

# The highest term of a step may be this many tolerances, since the error is far smaller.
_ALLOWED, _LEAST_ALLOWED = 10.0, 1e-11
# A step factorises a dense matrix with 16 rows a class.
_MOST_CLASSES = 64


def differentiable(spec: SpecLike) -> Callable[[Mapping[str, ArrayLike]], dict[str, jax.Array]]:
    """The spec's fluid model as a pure JAX function, for `jit`, `vmap`, `grad` and `jacfwd`.

    Args:
        spec: A `Spec`, the path of a YAML spec, or the same as a mapping.

    Returns:
        A function from model keys and their values, such as `{"q_m": 45.0}`, to the outcomes and
        the `status`, each a scalar in float64. Keys that are left out keep the spec's values. An
        outcome with dimensions has a name for each entry, as in `class_exit[0]` and
        `fixed_point_q[calm][0]`. JAX's float64 must be on when it is called.

        An infinite outcome has the derivative 0. One that could not be computed is NaN, and so
        is its derivative, but no other outcome's. Second derivatives are not available.

    Examples:
        >>> import jax
        >>> f = fairsurge.differentiable("sweeps/published.yaml")
        >>> with jax.enable_x64(True):
        ...     slope = jax.grad(lambda x: f({"q_m": x})["responsive_admission_ratio"])(45.0)
        >>> print(f"{slope:.6f}")
        -0.007246
    """
    loaded = load(spec)
    if loaded.classes > _MOST_CLASSES:
        message = f"has {loaded.classes} classes, but derivatives take at most {_MOST_CLASSES}; "
        raise loaded.error(("model",), message + "merge some, or take differences of `evaluate`")
    names, function_of = table.names(loaded), cache(partial(_vector_function, loaded))

    def outcomes(values: Mapping[str, ArrayLike]) -> dict[str, jax.Array]:
        """The outcomes where the model's keys have those values."""
        _require_float64()
        _forks.refuse_if_jax_is_lost()
        if not isinstance(values, Mapping):
            raise SpecError(f'expected keys with values, as in {{"q_m": x}}, got {shown(values)}')
        given = {str(key): value for key, value in values.items()}
        ordered = tuple(sorted(given))
        vector = function_of(ordered)(*(_scalar(key, given[key]) for key in ordered))
        return dict(zip(names, jnp.unstack(vector), strict=True))

    return outcomes


def _vector_function(spec: Spec, given: tuple[str, ...]) -> Callable[..., Array]:
    """From the values of those keys to the vector of outcomes."""
    keys.check(spec, dict.fromkeys(given, ()))
    for key in CHOICES.keys() & given:
        raise SpecError(f"{key} is a name, not a number; set it in the spec")
    like, direct, trace = outline(spec, given)
    tolerance = max(_ALLOWED * (spec.solver.tolerance or TOLERANCE), _LEAST_ALLOWED)
    constants = Constants(direct, trace, tolerance, spec.solver.max_steps or MAX_STEPS)
    # Jitted apart from the solver, which specs of the same structure can then share.
    fetch = jax.jit(partial(host.fetch, spec, like, given), static_argnums=0)

    @partial(jax.custom_jvp, nondiff_argnums=(0,))
    def tabulated(varied: tuple[int, ...], x: Array) -> Array:
        problem, tangent = fetch(tuple(given[k] for k in varied), x)
        return table.tabulate(constants, problem, tangent, x[np.array(varied, int)])

    @jax.custom_jvp
    def function(*values: Array) -> Array:
        return tabulated((), jnp.array(values, float))[0]

    def derivative(values: Array, tangents: Array) -> tuple[Array, Array]:
        varied = tuple(k for k, each in enumerate(tangents) if not isinstance(each, SymbolicZero))
        vector, jacobian = tabulated(varied, jnp.array(values, float))
        return vector, table.chain_rule(jacobian, jnp.array([tangents[k] for k in varied], float))

    tabulated.defjvp(_refuse_second_derivatives)
    function.defjvp(derivative, symbolic_zeros=True)
    return function


def _refuse_second_derivatives(*_: Any) -> NoReturn:
    raise FairsurgeError(
        "fairsurge.differentiable has first derivatives only; for second ones, take differences "
        "of the gradient"
    )


def _require_float64() -> None:
    if not jax.config.jax_enable_x64:  # type: ignore[attr-defined]
        raise FairsurgeError(
            "fairsurge.differentiable needs float64, which JAX has off by default. Call "
            'jax.config.update("jax_enable_x64", True) before making any array, or set '
            "JAX_ENABLE_X64=1, or put the whole call, with its jit or grad, inside "
            "`with jax.enable_x64(True):`"
        )


def _scalar(key: str, value: Any) -> Array:
    try:
        array = jnp.asarray(np.inf if key == "q_ad" and value is None else value)
    except (TypeError, ValueError, OverflowError):
        array = None
    if array is None or not jnp.isdtype(array.dtype, ("integral", "real floating")):
        raise SpecError(f"{key}: expected a number, got {shown(value)}")
    if array.ndim:
        raise SpecError(
            f"{key}: expected one number, got an array of shape {array.shape}; for many points "
            "use jax.vmap, and for one class or knot its own key, such as K_R[0]"
        )
    return array.astype(float)

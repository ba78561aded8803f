"""Call a JAX function that is compiled once for each shape, whatever the caller's settings."""

import pickle
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from fairsurge import _fingerprint, _forks, _progress
from fairsurge._errors import FairsurgeError
from fairsurge._simulators.xla import cache, isolation, kernels
from fairsurge._simulators.xla.lanes import Kernel

# Taken on import. The Markov chain has its own, so that an edit to it spares the fluid's code.
_FLUID, _CHAIN = map(_fingerprint.of_source, (_fingerprint.COMPILED, _fingerprint.CHAIN))

_loaded: dict[Any, Callable[..., Any]] = {}
_loading = threading.Lock()


def call(function: Callable[..., Any], structure: Any, *arguments: Any) -> Any:
    """`function(kernel, structure, *arguments)`, compiled in float64, as NumPy arrays.

    `structure` is hashable and fixed at compile time, and its repr names it on disk. Its
    `xla_flags`, if it has any, tune the fused kernel.
    """
    _forks.refuse_if_jax_is_lost()
    # These settings are local to the thread, so the importing program keeps its own.
    with (
        jax.enable_x64(True),
        jax.disable_jit(False),
        jax.debug_nans(False),
        jax.debug_infs(False),
        jax.transfer_guard("allow"),
    ):
        fault = ""
        if kernels.chosen() is Kernel.FUSED:
            try:
                return _call(function, Kernel.FUSED, structure, arguments)
            except isolation.CrashError as error:
                fault = str(error)
        try:
            results = _call(function, Kernel.VMAP, structure, arguments)
        except isolation.CrashError as error:
            raise FairsurgeError(f"the solver could not be compiled: {error}") from None
        if fault:  # only now is it known that fusing was to blame
            kernels.give_up_fusing(fault)
        return results


def _call(function: Callable[..., Any], kernel: Kernel, structure: Any, arguments: Any) -> Any:
    leaves, tree = jax.tree.flatten(arguments)
    shapes = [(x.shape, x.dtype) for x in leaves]
    key = (function.__name__, kernel, structure, tree, *shapes)
    with _loading, _progress.uncounted():
        if key not in _loaded:
            like = jax.tree.unflatten(tree, [jax.ShapeDtypeStruct(*each) for each in shapes])
            make = partial(_compile_apart, function, kernel, structure, like)
            _loaded[key], results = _first_call((key, _source(function)), make, arguments)
            return results
    return jax.device_get(_loaded[key](*arguments))


def _first_call(key: Any, make: Callable[[], bytes], arguments: Any) -> tuple[Any, Any]:
    """The executable, and its results. An entry that does not load or run is made afresh."""

    def tried(entry: bytes) -> tuple[Any, Any]:
        device = jax.local_devices()[0]
        code, inputs, outputs = pickle.loads(entry)
        executable = deserialize_and_load(code, inputs, outputs, device.client, [device])
        return executable, jax.device_get(executable(*arguments))

    entry = cache.fetch(key, make)
    try:
        return tried(entry)
    except Exception:
        return tried(cache.fetch(key, make, damaged=entry))


def _source(function: Any) -> str:
    return _CHAIN if ".stochastic." in function.__module__ else _FLUID


def _compile_apart(function: Any, kernel: Kernel, structure: Any, like: Any) -> bytes:
    _progress.begin_compiling()
    flags = getattr(structure, "xla_flags", ()) if kernel is Kernel.FUSED else ()
    job = _source(function), function, kernel, structure, like
    if not (entry := isolation.run(_compile, *job, flags=flags)):
        raise FairsurgeError("fairsurge has changed on disk since it was imported; restart Python")
    return entry


def _compile(source: str, function: Any, kernel: Kernel, structure: Any, like: Any) -> bytes:
    if source != _source(function):
        return b""
    lowered = jax.jit(function, static_argnums=(0, 1)).lower(kernel, structure, *like)
    return pickle.dumps(serialize(lowered.compile()))

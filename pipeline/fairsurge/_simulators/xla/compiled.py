"""Call a JAX function that is compiled once for each shape, whatever the caller's settings."""

import pickle
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from fairsurge import _fingerprint, _forks, _progress
from fairsurge._errors import FairsurgeError
from fairsurge._simulators.xla import cache, isolation, kernels, loop
from fairsurge._simulators.xla.lanes import Kernel

# Taken on import. The Markov chain has its own, so that an edit to it spares the fluid's code.
_FLUID, _CHAIN = map(_fingerprint.of_source, (_fingerprint.COMPILED, _fingerprint.CHAIN))

_loaded: dict[Any, Callable[..., Any]] = {}
_loading = threading.Lock()


def call(function: Callable[..., Any], structure: Any, *arguments: Any) -> Any:
    """`function(kernel, structure, *arguments)`, compiled in float64, as NumPy arrays.

    `structure` is hashable and fixed at compile time, and its repr names it on disk. Its
    `xla_flags`, if it has any, tune the fused kernel, and `may_loop` allows `Kernel.LOOP`.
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
        best = kernels.chosen(getattr(structure, "may_loop", False))
        return _best_that_compiles(function, best, structure, arguments)


def _best_that_compiles(function: Any, kernel: Kernel, structure: Any, arguments: Any) -> Any:
    try:
        return _call(function, kernel, structure, arguments)
    except isolation.CrashError as error:
        fault = str(error)
    if kernel is Kernel.VMAP:
        raise FairsurgeError(f"the solver could not be compiled: {fault}")
    slower = kernels.chosen() if kernel is Kernel.LOOP else Kernel.VMAP
    results = _best_that_compiles(function, slower, structure, arguments)
    kernels.give_up(kernel, fault)  # only now is it known that the kernel was to blame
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
    return jax.tree.map(np.asarray, _loaded[key](*arguments))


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
    tuned = {Kernel.LOOP: loop.XLA_FLAGS, Kernel.FUSED: getattr(structure, "xla_flags", ())}
    job = _source(function), function, kernel, structure, like
    if not (entry := isolation.run(_compile, *job, flags=tuned.get(kernel, ()))):
        raise FairsurgeError("fairsurge has changed on disk since it was imported; restart Python")
    return entry


def _compile(source: str, function: Any, kernel: Kernel, structure: Any, like: Any) -> bytes:
    if source != _source(function):
        return b""
    lowered = jax.jit(function, static_argnums=(0, 1)).lower(kernel, structure, *like)
    return pickle.dumps(serialize(lowered.compile()))

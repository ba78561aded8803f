"""Compile a JAX function once per shape, and keep the executable on disk.

JAX's own cache still traces the function on every start, which takes longer than all the rest of
a small run, and it never repairs a truncated entry.
"""

import contextlib
import hashlib
import os
import pickle
import platform
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import platformdirs

from fairsurge import _fingerprint, _progress

_loaded: dict[Any, Callable[..., Any]] = {}
_loading = threading.Lock()


def call(function: Callable[..., Any], structure: Any, *arguments: Any) -> Any:
    """`function(structure, *arguments)`, compiled in float64, as NumPy arrays.

    `structure` is hashable and fixed at compile time, and its repr names it on disk.
    """
    import jax

    # These settings are local to the thread, so the importing program keeps its own.
    with (
        jax.enable_x64(True),
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
        jax.debug_nans(False),
        jax.debug_infs(False),
    ):
        leaves, tree = jax.tree.flatten(arguments)
        key = (function.__name__, structure, tree, *((x.shape, x.dtype) for x in leaves))
        with _loading, _progress.uncounted():
            if key not in _loaded:
                jitted = jax.jit(function, static_argnums=0)
                _loaded[key] = _cached(key, lambda: _compile(jitted, structure, *arguments))
        return jax.device_get(_loaded[key](*arguments))


def _compile(jitted: Any, *arguments: Any) -> Any:
    _progress.begin_compiling()
    return jitted.lower(*arguments).compile()


def _cached(key: Any, build: Callable[[], Any]) -> Any:
    folder = _private_folder()
    if folder is None:
        return build()
    source = _fingerprint.of_source(_fingerprint.COMPILED)
    path = folder / hashlib.sha256(repr((key, source, _machine())).encode()).hexdigest()
    if (executable := _load(path)) is not None:
        return executable

    from filelock import FileLock

    with contextlib.ExitStack() as stack:
        # Workers that start together wait for one compilation, but never for ever.
        with contextlib.suppress(OSError, NotImplementedError):
            stack.enter_context(FileLock(path.with_suffix(".lock"), timeout=300))
        if (executable := _load(path)) is None:
            executable = build()
            _save(path, executable)
    return executable


def _load(path: Path) -> Any:
    import jax
    from jax.experimental.serialize_executable import deserialize_and_load

    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, payload = stored[:32], stored[32:]
    if checksum != hashlib.sha256(payload).digest():
        return None
    code, inputs, outputs = pickle.loads(payload)
    return deserialize_and_load(code, inputs, outputs, execution_devices=jax.devices()[:1])


def _save(path: Path, executable: Any) -> None:
    from jax.experimental.serialize_executable import serialize

    payload = pickle.dumps(serialize(executable))
    with contextlib.suppress(OSError):  # a torn file fails its checksum and is written again
        path.write_bytes(hashlib.sha256(payload).digest() + payload)


def _private_folder() -> Path | None:
    """The cache folder, unless someone else could write to it, and so run code as this user."""
    chosen = os.environ.get("FAIRSURGE_CACHE")
    folder = Path(chosen) if chosen else platformdirs.user_cache_path("fairsurge")
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except OSError:
        return None
    shared = hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022)
    return None if shared else folder


def _machine() -> tuple[str, ...]:
    """All that an executable depends on beside its source. Cluster nodes share home folders."""
    import jax
    import jaxlib

    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line for line in lines if line.startswith(("flags", "Features")))
    except (OSError, StopIteration):
        processor = platform.node()
    versions = jax.__version__, jaxlib.__version__, platform.python_version()
    return (*versions, jax.devices()[0].device_kind, processor, os.environ.get("XLA_FLAGS", ""))

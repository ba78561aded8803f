"""Run a function in a fresh Python process, with JAX at its default settings.

All compiling happens there. So none of the caller's settings can reach an executable, an abort in
the compiler ends only that process, and Ctrl-C need not wait for it.
"""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import jax

from fairsurge._errors import FairsurgeError

# The caller's path comes first, so that both processes import the same code.
_PROGRAM = """
import pathlib, pickle, sys
file = pathlib.Path(sys.argv[1])
sys.path[:], job = pickle.loads(file.read_bytes())
function, arguments = pickle.loads(job)
file.write_bytes(function(*arguments))
"""
# The one flag that says where a tool is, rather than how to compile.
_KEPT_FLAG = "--xla_gpu_cuda_data_dir"
_FROM_OUTSIDE = {-getattr(signal, name, -1) for name in ("SIGINT", "SIGTERM", "SIGKILL", "SIGHUP")}


class CrashError(FairsurgeError):
    """The function raised, aborted or did not end."""


def run(
    function: Callable[..., bytes],
    *arguments: Any,
    seconds: float | None = None,
    flags: Sequence[str] = (),
) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "job"
        file.write_bytes(pickle.dumps((sys.path, pickle.dumps((function, arguments)))))
        command = [sys.executable, "-P", "-c", _PROGRAM, str(file)]
        try:
            done = subprocess.run(
                command, env=_environment(flags), input=b"", capture_output=True, timeout=seconds
            )
        except subprocess.TimeoutExpired:
            raise CrashError(f"JAX did not finish within {seconds:g} seconds") from None
        if done.returncode == 0:
            return file.read_bytes()
    if done.returncode < 0 and done.returncode in _FROM_OUTSIDE:
        raise FairsurgeError("the compiler was stopped from outside, perhaps for lack of memory")
    last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    raise CrashError(f"JAX failed: {last_words}" if done.returncode == 1 else "JAX crashed")


def _environment(flags: Sequence[str]) -> dict[str, str]:
    kept = [x for x in os.environ.get("XLA_FLAGS", "").split() if x.startswith(_KEPT_FLAG)]
    platforms = "cpu" if jax.default_backend() == "cpu" else jax.config.values["jax_platforms"]
    return {name: x for name, x in os.environ.items() if not name.startswith("JAX_")} | {
        "XLA_FLAGS": " ".join([*kept, *flags]),
        "XLA_PYTHON_CLIENT_PREALLOCATE": "false",
        "JAX_PLATFORMS": platforms or "",
        "JAX_ENABLE_X64": "1",
    }

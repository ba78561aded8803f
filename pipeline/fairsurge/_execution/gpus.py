"""One GPU for each worker. Left alone, JAX would open all of them in each, and use the first."""

import os
import re
import subprocess
from importlib.util import find_spec
from pkgutil import iter_modules
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from distributed import Nanny

_VISIBLE = "CUDA_VISIBLE_DEVICES"


def usable() -> list[str]:
    """The GPUs that JAX would compute on here. JAX is not asked, since it would occupy them."""
    platform = os.environ.get("JAX_PLATFORMS", "").split(",")[0]
    if platform not in ("", "cuda", "gpu") or not _has_cuda_plugin():
        return []
    if (visible := os.environ.get(_VISIBLE)) is not None:
        # CUDA ignores a negative number, and all that follows it.
        return re.split(r"(?:^|,) *-", visible)[0].replace(",", " ").split()
    try:
        command = ["nvidia-smi", "--query-gpu=uuid", "--format=csv,noheader"]
        return subprocess.check_output(command, text=True, timeout=60).split()
    except (OSError, subprocess.SubprocessError):
        return []


def environment(gpus: list[str], worker: int) -> dict[str, str]:
    """Workers take the GPUs in turn. None falls back to a CPU, whose values would differ."""
    return {_VISIBLE: gpus[worker % len(gpus)]} if gpus else {}


def dask_setup(nanny: "Nanny") -> None:
    """Dask calls this in a job, before it starts the worker that is named JOB or JOB-PROCESS."""
    # The job's number counts too, for jobs that share a node and all see all of its GPUs.
    nanny.env.update(environment(usable(), sum(map(int, re.findall(r"\d+", str(nanny.name))))))


def _has_cuda_plugin() -> bool:
    plugins = find_spec("jax_plugins")
    folders = plugins.submodule_search_locations if plugins else None
    return any("cuda" in plugin.name for plugin in iter_modules(list(folders or ())))

"""`fairsurge init`, `fairsurge sbatch` and `fairsurge fingerprint` in Python."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from fairsurge import _init
from fairsurge._dvc.fingerprints import write_fingerprints
from fairsurge._errors import SpecError
from fairsurge._execution.sbatch import check_job, sbatch_script
from fairsurge._execution.settings import Cluster, chosen_cluster
from fairsurge._paths import PathArgument, local_path
from fairsurge._readers.messages import shown
from fairsurge._spec import load

_OWN_OPTIONS = {"sweep": ("block_size", "metrics"), "optimize": ("warm_start",)}


def init(folder: PathArgument) -> list[Path]:
    """Make a study folder, with the shipped specs, their schema for editors, and dvc.yaml.

    Args:
        folder: The folder. Files that are already there are kept.

    Returns:
        The kept files that differ from the shipped ones.

    Examples:
        >>> fairsurge.init("my-study")
        []
    """
    return _init.init(local_path(folder, keep_relative=True))


def sbatch(
    command: Literal["sweep", "optimize"],
    spec: PathArgument,
    out: PathArgument,
    *,
    overrides: Sequence[str] = (),
    array: int | None = None,
    cluster: PathArgument | None = None,
    overwrite: bool = False,
    block_size: int | None = None,
    metrics: PathArgument | None = None,
    warm_start: PathArgument | None = None,
) -> str:
    """Make a SLURM script that runs a sweep or a study from this folder, with this Python.

    Args:
        command: What the job runs.
        spec: The path of a YAML spec, which the job reads. `Spec.to_yaml` writes one.
        out: The job's store, or its study's folder.
        overrides: Each `"KEY=VALUE"` for the job's `--set`.
        array: Make it an array of this many one-core jobs.
        cluster: A cluster file. The default is the one that FAIRSURGE_CLUSTER names.
        overwrite: Let the job replace the results of another spec.
        block_size: For a sweep, the most points in one task.
        metrics: For a sweep, a JSON file for its counts and ranges.
        warm_start: For a study, a stored sweep whose best points are tried too.

    Returns:
        The script. Nothing is submitted.

    Examples:
        >>> script = fairsurge.sbatch("sweep", "sweeps/loads.yaml", "loads.zarr", array=8)
        >>> "#SBATCH --array=1-8" in script
        True
    """
    if command not in _OWN_OPTIONS:
        raise SpecError(f"command: expected 'sweep' or 'optimize', got {shown(command)}")
    if not isinstance(spec, str | os.PathLike):
        raise SpecError("spec: a job needs a file; write one with to_yaml(PATH), and give its path")
    for name, count in {"array": array, "block_size": block_size}.items():
        if count is not None and (type(count) is not int or count < 1):
            raise SpecError(f"{name}: expected a whole number of at least 1, got {shown(count)}")
    overrides = [overrides] if isinstance(overrides, str) else overrides
    arguments = [command, _text(spec), "--out", _text(out)]
    check_job(command, load(spec, overrides), _text(out))
    arguments += [word for each in overrides for word in ("--set", each)]
    arguments += ["--overwrite"] * overwrite
    options = {"block_size": block_size, "metrics": metrics, "warm_start": warm_start}
    for name, value in options.items():
        if value is not None and name not in _OWN_OPTIONS[command]:
            raise SpecError(f"{name}: `{command}` has no such option; leave it out")
        if value is not None:
            text = str(value) if isinstance(value, int) else _text(value)
            arguments += [f"--{name.replace('_', '-')}", text]
    return sbatch_script(arguments, chosen_cluster(cluster, None) or Cluster(), array)


def _text(path: PathArgument) -> str:
    return str(local_path(path, keep_relative=True))


def fingerprint(folder: PathArgument, out: PathArgument) -> None:
    """Hash the specs, their data and the code, so that a pipeline knows which stages to rerun.

    Args:
        folder: The folder of the specs.
        out: The folder that gets specs/NAME.txt for each spec, and code/COMMAND.txt.

    Examples:
        >>> fairsurge.fingerprint("sweeps", "fingerprints")
    """
    write_fingerprints(local_path(folder, keep_relative=True), local_path(out))

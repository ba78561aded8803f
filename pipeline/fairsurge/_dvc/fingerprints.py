"""The files that the first stage of dvc.yaml writes."""

from pathlib import Path

from fairsurge._dvc import code, specs
from fairsurge._errors import SpecError

COMMANDS = (
    "simulate",
    "fit",
    "sweep",
    "optimize",
    "compare",
    "analyze",
    "sensitivity",
    "plot",
    "report",
)


def write_fingerprints(folder: Path, out: Path) -> None:
    """Write out/specs/NAME.txt for each folder/NAME.yaml, and out/code/COMMAND.txt."""
    if not folder.is_dir():
        raise SpecError(f"{folder}: there is no such folder. Name the one that holds the specs.")
    texts = {Path("code", command): code.describe(command) for command in COMMANDS}
    hashes: dict[Path, str] = {}
    for spec in folder.rglob("*.yaml"):
        texts["specs" / spec.relative_to(folder).with_suffix("")] = specs.describe(spec, hashes)
    for name, text in texts.items():
        file = out / f"{name}.txt"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(text.encode(errors="backslashreplace"))

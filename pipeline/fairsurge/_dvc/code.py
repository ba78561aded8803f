"""The code that a command runs, found by following its imports."""

import hashlib
import re
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from pathlib import Path

from fairsurge import _fingerprint
from fairsurge._version import VERSION

PACKAGE = Path(__file__).parents[1]
# The libraries that can change a number, a stored byte or a figure.
_LIBRARIES = {
    *("jax", "jaxlib", "numpy", "scipy", "optuna", "pandas", "pyarrow"),
    *("xarray", "zarr", "numcodecs", "matplotlib", "jinja2"),
}
# These decide where work runs and what is shown meanwhile. Only the size of a block is stored.
_WITHOUT_EFFECT = re.compile(r"_execution/(?!sizing\.py)|_progress\.py|_forks\.py")
# Parsing the package instead would add half a second to every `dvc repro`.
_IMPORT = re.compile(r"^ *(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)


def describe(command: str) -> str:
    """The version of fairsurge, a hash of the source that the command uses, and its libraries."""
    modules, libraries = used_by(command)
    digest = hashlib.sha256(_fingerprint.of_source(modules).encode())
    for template in _templates(modules):
        digest.update(template.read_bytes().replace(b"\r\n", b"\n"))
    lines = [f"fairsurge {VERSION}", f"source {digest.hexdigest()}"]
    return "\n".join([*lines, *(f"{name} {version(name)}" for name in libraries), ""])


def used_by(command: str) -> tuple[tuple[str, ...], list[str]]:
    """The files of the package, and the libraries, that can change what the command writes."""
    pending, modules, libraries = [f"_cli/{command}.py"], set(), set()
    while pending:
        if (module := pending.pop()) in modules or _WITHOUT_EFFECT.match(module):
            continue
        modules.add(module)
        for top, *inner in _imports(module):
            if top == "fairsurge":
                pending += _modules_run(*inner)
            elif top in _LIBRARIES:
                libraries.add(top)
    return tuple(sorted(modules)), sorted(libraries)


@cache
def _imports(module: str) -> list[list[str]]:
    """The parts of each dotted name that the module imports, also within functions."""
    source = re.sub("#.*", "", (PACKAGE / module).read_text(encoding="utf-8"))
    return [
        f"{parent}.{name}".strip(".").split(".")
        for parent, names in _IMPORT.findall(source)
        for name in re.findall(r"(?:^|[(,])\s*([\w.]+)", names)
    ]


@cache
def _modules_run(*parts: str) -> list[str]:
    """Importing a name runs every package and module on the way to it."""
    stems = ["/".join(parts[:length]) for length in range(1, len(parts) + 1)]
    files = (file for stem in stems for file in (f"{stem}.py", f"{stem}/__init__.py"))
    # Where case is ignored, the name of a class could otherwise pass for that of a module.
    return [file for file in files if file in _all_modules()]


@cache
def _all_modules() -> set[str]:
    return {file.relative_to(PACKAGE).as_posix() for file in PACKAGE.rglob("*.py")}


def _templates(modules: tuple[str, ...]) -> Iterator[Path]:
    for folder in sorted({Path(module).parent for module in modules}):
        yield from sorted((PACKAGE / folder).glob("templates/[!.]*"))

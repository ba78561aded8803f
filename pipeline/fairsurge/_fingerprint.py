"""Fingerprints of the code, so that nothing that other code compiled or computed is reused."""

import hashlib
import re
from collections.abc import Collection
from functools import cache
from importlib.metadata import version
from pathlib import Path

# The parts of the package that decide an executable, a sweep's values, and a study's trials.
XLA = ("_simulators/xla",)
COMPILED = (*XLA, "_model", "_simulators/fluid")
CHAIN = (*COMPILED, "_simulators/stochastic")
_VALUES = (
    *("_model", "_equilibria", "_simulators", "_readers", "_spec"),
    *("_evaluate.py", "_statistics.py"),
)
SWEEP = (*_VALUES, "_storage", "_sweep", "_execution/sizing.py")
STUDY = (*_VALUES, "_study", "_analysis/tipping.py", "_analysis/fates.py", "_analysis/runaway.py")
# Files of those parts that decide no stored value: they write logs, or order a comparison's jobs.
_LEFT_OUT = {
    "_simulators": ("stochastic/history.py", "stochastic/visits.py"),
    "_study": ("families/compare.py", "families/comparison.py", "families/plan.py"),
}
_LIBRARIES = ("jax", "jaxlib", "numpy", "scipy")

_TRIPLE_QUOTED = r'"""(?:[^"\\]++|\\.|"(?!""))*+"""'
_QUOTED = r"""(?:"(?:[^"\\\n]++|\\.)*+"|'(?:[^'\\\n]++|\\.)*+')"""
_STRING_OR_COMMENT = re.compile(rf"{_TRIPLE_QUOTED}|{_QUOTED}|#[^\n]*", re.DOTALL)
_DOCSTRING = re.compile(rf"(?<=:\n) *{_TRIPLE_QUOTED}\n", re.DOTALL)


@cache
def of_results(parts: tuple[str, ...]) -> str:
    """A fingerprint of those parts and of the numerical libraries under them.

    It covers NUMERICS_REVISION, and also the edits that someone forgot to raise it for.
    """
    libraries = (*_LIBRARIES, "optuna") if parts == STUDY else _LIBRARIES
    versions = " ".join(map(version, libraries))
    return hashlib.sha256(f"{of_source(parts)} {versions}".encode()).hexdigest()[:16]


@cache
def of_source(parts: tuple[str, ...], package: Path = Path(__file__).parent) -> str:
    """A fingerprint of those files and folders that comments and docstrings do not change."""
    digest = hashlib.sha256()
    for file in files(parts, package):
        name = file.relative_to(package).as_posix()
        digest.update(f"{name}\0{_code(file.read_text(encoding='utf-8'))}\0".encode())
    return digest.hexdigest()


def files(parts: Collection[str], package: Path) -> list[Path]:
    """A part that does not exist stands for itself, so that reading it fails."""
    paths = (package / part for part in parts)
    found = (file for path in paths for file in sorted(path.rglob("*.py")) or [path])
    left_out = {package / part / name for part in parts for name in _LEFT_OUT.get(part, ())}
    return [file for file in found if file not in left_out]


def _code(source: str) -> str:
    """Regular expressions do this in a few milliseconds, where parsing would slow every start."""
    bare = _STRING_OR_COMMENT.sub(lambda found: "" if found[0][0] == "#" else found[0], source)
    lines = filter(None, map(str.rstrip, bare.splitlines()))
    # The leading colon lets a module's docstring stand where a function's does.
    return _DOCSTRING.sub("", "\n".join([":", *lines, ""]))

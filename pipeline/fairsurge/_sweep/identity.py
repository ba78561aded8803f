"""Which code computed a result."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

_SOURCES = (
    "_core/**/*.py",
    "_evaluate.py",
    "_readers/*.py",
    "_spec/**/*.py",
    "_store/*.py",
    "_sweep/*.py",
)
_LIBRARIES = ("jax", "jaxlib", "numpy", "scipy")


@cache
def code_digest() -> str:
    """A fingerprint of all that decides a sweep's values: our source, and the libraries under it.

    It covers NUMERICS_REVISION, and also the edits that someone forgot to raise it for.
    """
    package = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for pattern in _SOURCES:
        for file in sorted(package.glob(pattern)):
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    digest.update(" ".join(map(version, _LIBRARIES)).encode())
    return digest.hexdigest()[:16]

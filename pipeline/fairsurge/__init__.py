"""Find the fairest access price for a shared queue, and show when it is safe."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fairsurge._errors import FairsurgeError, SpecError, SpecWarning
from fairsurge._forks import watch as _watch_forks
from fairsurge._version import VERSION as _VERSION

if TYPE_CHECKING:
    from fairsurge._analysis.analyze import analyze
    from fairsurge._analysis.sensitivity import sensitivity
    from fairsurge._fit.fitting import fit
    from fairsurge._simulate import evaluate, simulate
    from fairsurge._study.families.compare import compare
    from fairsurge._study.optimize import optimize, score
    from fairsurge._sweep.driver import sweep

__version__ = _VERSION
__all__ = [
    "FairsurgeError",
    "SpecError",
    "SpecWarning",
    "analyze",
    "compare",
    "evaluate",
    "fit",
    "optimize",
    "score",
    "sensitivity",
    "simulate",
    "sweep",
]

# Imported on first use, so that `fairsurge --help` does not wait for JAX or xarray.
_HOMES: dict[str, str] = {
    "simulate": "fairsurge._simulate",
    "evaluate": "fairsurge._simulate",
    "analyze": "fairsurge._analysis.analyze",
    "compare": "fairsurge._study.families.compare",
    "optimize": "fairsurge._study.optimize",
    "score": "fairsurge._study.optimize",
    "fit": "fairsurge._fit.fitting",
    "sweep": "fairsurge._sweep.driver",
    "sensitivity": "fairsurge._analysis.sensitivity",
}

_watch_forks()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fairsurge' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__

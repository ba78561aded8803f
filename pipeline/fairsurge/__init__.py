"""Find the fairest access price for a shared queue, and show when it is safe."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fairsurge._errors import FairsurgeError, SpecError, SpecWarning
from fairsurge._forks import watch as _watch_forks
from fairsurge._version import VERSION as _VERSION

if TYPE_CHECKING:
    from fairsurge import plots, results, specs
    from fairsurge._analysis.analyze import analyze
    from fairsurge._analysis.sensitivity import sensitivity
    from fairsurge._commands.reading import open_store
    from fairsurge._commands.setting_up import fingerprint, init, sbatch
    from fairsurge._commands.showing import plot, report
    from fairsurge._commands.simulating import describe, simulate
    from fairsurge._commands.sweeping import estimate_sweep, sweep_step
    from fairsurge._derivatives.function import differentiable
    from fairsurge._fit.fitting import fit
    from fairsurge._objects.model import Model
    from fairsurge._objects.spec import Spec
    from fairsurge._simulate import evaluate
    from fairsurge._study.families.compare import compare
    from fairsurge._study.optimize import optimize, score
    from fairsurge._sweep.driver import sweep

__version__ = _VERSION
__all__ = [
    "FairsurgeError",
    "Model",
    "Spec",
    "SpecError",
    "SpecWarning",
    "analyze",
    "compare",
    "describe",
    "differentiable",
    "estimate_sweep",
    "evaluate",
    "fingerprint",
    "fit",
    "init",
    "open_store",
    "optimize",
    "plot",
    "plots",
    "report",
    "results",
    "sbatch",
    "score",
    "sensitivity",
    "simulate",
    "specs",
    "sweep",
    "sweep_step",
]

# Imported on first use, so that `fairsurge --help` does not wait for JAX or xarray.
_HOMES: dict[str, str] = {
    "simulate": "fairsurge._commands.simulating",
    "describe": "fairsurge._commands.simulating",
    "estimate_sweep": "fairsurge._commands.sweeping",
    "sweep_step": "fairsurge._commands.sweeping",
    "plot": "fairsurge._commands.showing",
    "report": "fairsurge._commands.showing",
    "init": "fairsurge._commands.setting_up",
    "sbatch": "fairsurge._commands.setting_up",
    "fingerprint": "fairsurge._commands.setting_up",
    "open_store": "fairsurge._commands.reading",
    "Model": "fairsurge._objects.model",
    "Spec": "fairsurge._objects.spec",
    "evaluate": "fairsurge._simulate",
    "differentiable": "fairsurge._derivatives.function",
    "analyze": "fairsurge._analysis.analyze",
    "compare": "fairsurge._study.families.compare",
    "optimize": "fairsurge._study.optimize",
    "score": "fairsurge._study.optimize",
    "fit": "fairsurge._fit.fitting",
    "sweep": "fairsurge._sweep.driver",
    "sensitivity": "fairsurge._analysis.sensitivity",
}
_MODULES = ("plots", "results", "specs")

_watch_forks()


def _imported(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"fairsurge.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'fairsurge' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


if not TYPE_CHECKING:  # or a type checker would take any misspelt name
    __getattr__ = _imported


def __dir__() -> list[str]:
    return __all__

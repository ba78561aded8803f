"""Where a fitted model's outcomes rest on more than its records showed."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from fairsurge._errors import SpecWarning
from fairsurge._evaluate import simulator_of
from fairsurge._model.arrays import Array
from fairsurge._spec import Spec, checks
from fairsurge._spec.build import build
from fairsurge._spec.fitted_keys import curve_of, in_force
from fairsurge._spec.points import Points
from fairsurge._spec.sections.curves import CURVES

_MODELS, _TIMES = 256, 500
_MARGIN = 0.02  # of the highest value covered: so short an extrapolation is harmless
_BRIEF = 0.02  # of the run, and of the burst


def cautions(spec: Spec) -> Iterator[str]:
    """A sentence for each placeholder, misfit, or stretch of a curve that the records lacked."""
    fitted = in_force(spec)
    if spec.fitted is None or not fitted:
        return
    for key, each in fitted.items():
        if (span := each.range) and key not in checks.swept_keys(spec):
            yield (
                f"{key} = {each.value:.4g} is a placeholder: the records could not identify "
                f"it. Study it from {span[0]:.4g} to {span[1]:.4g}, as `sweep.draws` does."
            )
    if spec.fitted.misfits:
        yield f"The model did not fit its records: {'; '.join(spec.fitted.misfits)}."
    curves = {curve_of(key) for key in fitted}
    if covered := {key: x for key, x in spec.fitted.covered.items() if key in curves}:
        paths, weights = _paths(spec)
        for curve, stretches in covered.items():
            symbol = CURVES[curve.partition("[")[0]].x
            yield from _beyond(curve, stretches, symbol, paths[symbol], weights)


def warn(spec: Spec) -> None:
    """For results that have no room for sentences, such as a Dataset."""
    for caution in cautions(spec):
        warnings.warn(caution, SpecWarning, stacklevel=3)


def _paths(spec: Spec) -> tuple[dict[str, Array], Array]:
    """The fluid model's trajectories (model, time), and each time's weight in the run and burst."""
    points = Points(spec)
    m, _ = build(spec, points.columns_at(points.spread(_MODELS)) if spec.sweep else {})
    run = np.linspace(0, m.horizon.max(), _TIMES)
    times = np.union1d(run, np.linspace(m.burst_start.min(), m.burst_end.max(), _TIMES))
    paths = simulator_of(spec).trajectories(m, times)
    is_burst = (m.burst_start[:, None] <= times) & (times <= m.burst_end[:, None])
    lengths = np.gradient(times) * np.isfinite(paths["q"])
    return paths, np.array([lengths, lengths * is_burst])


def _beyond(
    curve: str, stretches: Sequence[tuple[float, float]], symbol: str, path: Array, weights: Array
) -> Iterator[str]:
    margin = _MARGIN * max((high for _, high in stretches), default=0.0)
    outside = np.isfinite(path)
    for low, high in stretches:
        outside &= (path < low - margin) | (path > high + margin)
    run, burst = (weights * outside).sum(axis=2) / weights.sum(axis=2).clip(min=1e-300)
    if not (relying := np.maximum(run, burst) > _BRIEF).any():
        return
    seen = " and ".join(f"from {low:.3g} to {high:.3g}" for low, high in stretches)
    share, period = max((run.max(), "run"), (burst.max(), "burst"))
    used = path[relying][outside[relying]]
    who = "The model" if len(path) == 1 else f"In {relying.mean():.0%} of the scenarios, the model"
    yield (
        f"{who} relies on `{curve}` where the records did not cover it. They covered "
        f"{f'{symbol} {seen}' if seen else 'none of it'}, but for {'up to ' * (len(path) > 1)}"
        f"{share:.0%} of the {period}, {symbol} lies outside that, between {used.min():.3g} and "
        f"{used.max():.3g}. The curve there is an extrapolation."
    )

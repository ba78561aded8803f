"""Whether a design is safe: the paper's theory, computed for one model."""

from typing import Any

from fairsurge import _progress
from fairsurge._analysis import fates, words
from fairsurge._analysis.assumed_rates import assumed_rates, demand_range, peak_models
from fairsurge._analysis.bifurcation import bifurcation, regimes
from fairsurge._analysis.inverse import inverse
from fairsurge._analysis.local_stability import Record, describe_points, load_folds, load_of
from fairsurge._analysis.regions import guarantee
from fairsurge._analysis.separatrix import separatrix
from fairsurge._analysis.theorems import assumptions_and_theorems
from fairsurge._equilibria.guarantees import demand_varies, landmarks
from fairsurge._json import standard
from fairsurge._model.outcomes import LOADS
from fairsurge._spec import load
from fairsurge._spec.build import single
from fairsurge._spec.sections.analysis import Analysis
from fairsurge._version import VERSION

FORMAT_VERSION = 1


class Findings(dict[str, Any]):
    """A dict of plain JSON data that prints as words. None stands for "none" and for infinity."""

    def __repr__(self) -> str:
        return words.describe(self)

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        """IPython would print any dict as a dict."""
        printer.text(repr(self))


@_progress.display()
def analyze(spec: Any) -> Findings:
    """The fixed points of the spec's model, the paper's assumptions, and what they guarantee.

    `spec` is a path or a mapping. Its `analysis` section can ask for more: basins, orbits, a
    bifurcation diagram, a regime map or the inverse problem. The result is a dict that
    `json.dump` takes and that prints as words; docs/analysis.md lists its keys. No theorem covers a
    trace whose K_R varies: it is analysed at its peak rates, and over its range.
    """
    spec = load(spec)
    simulated, wanted = single(spec), spec.analysis or Analysis()
    m, _ = peak_models(spec, {})
    marks = landmarks(m)
    points = {name: describe_points(m, load_of(m, name)) for name in LOADS}
    assumptions, theorems = assumptions_and_theorems(m, marks)
    promised = guarantee(m, marks, wanted.q_hat)
    if wanted.q_hat and not (promised["polygon"] is not None or promised["box"]):
        spec.warn(
            ("analysis", "q_hat"), "no invariant set: it must lie between q† and qᵘ or the cap"
        )

    result: Record = {
        "format_version": FORMAT_VERSION,
        "fairsurge_version": VERSION,
        "spec": spec.resolved(),
        "assumed_rates": assumed_rates(spec, simulated, m),
        "loads": {name: load_of(m, name)[0] for name in LOADS},
        "fixed_points": points,
        "load_folds": load_folds(m),
        "assumptions": assumptions,
        "theorems": theorems,
        "guarantee": promised,
        "separatrices": [
            separatrix(m, point)
            for point in points["calm"]
            if marks.one_class[0] and point["kind"] == "saddle"
        ],
    }
    if demand_varies(m)[0]:
        result["demand_range"] = demand_range(m)
    if wanted.inverse:
        result["inverse"] = inverse(spec, m, wanted.inverse)
    if wanted.bifurcation:
        result["bifurcation"] = bifurcation(spec, m, wanted.bifurcation)
    if wanted.regimes:
        result["regimes"] = regimes(spec, wanted.regimes)
    if wanted.orbits:
        result["orbits"] = fates.orbits(spec, wanted.orbits)
    if wanted.basins:
        result["basins"] = fates.basins(spec, m, wanted.basins)
    result["critical_burst"] = [
        fates.critical_burst(m, K_U, promised["guarantee_margin"] > 0, fates.fluid_of(spec))
        for K_U in (m.K_U if wanted.critical_burst is None else wanted.critical_burst)
    ]
    return Findings(standard(result))

"""Whether a design is safe: the paper's theory, computed for one model."""

from dataclasses import dataclass, field
from typing import Any

from fairsurge import _progress
from fairsurge._analysis import words
from fairsurge._analysis.assumed_rates import (
    AssumedRates,
    DemandRange,
    assumed_rates,
    demand_range,
    peak_models,
)
from fairsurge._analysis.assumptions import Assumption
from fairsurge._analysis.basins import Orbit, basins, orbits
from fairsurge._analysis.bifurcation import Diagram, bifurcation
from fairsurge._analysis.collapse import CollapseChances, collapse_chances
from fairsurge._analysis.critical_burst import CriticalBurst, critical_burst
from fairsurge._analysis.cycles import Cycle
from fairsurge._analysis.fates import Attractors
from fairsurge._analysis.inverse import InverseDesign, inverse
from fairsurge._analysis.kink_names import named_kinks
from fairsurge._analysis.local_stability import (
    FixedPoint,
    LoadFold,
    describe_points,
    load_folds,
    load_of,
)
from fairsurge._analysis.planes import Plane
from fairsurge._analysis.regimes import regimes
from fairsurge._analysis.regions import Guarantee, guarantee
from fairsurge._analysis.separatrix import Separatrix, separatrices
from fairsurge._analysis.theorems import Theorem, assumptions_and_theorems
from fairsurge._equilibria.guarantees import demand_varies, landmarks
from fairsurge._json import OPTIONAL
from fairsurge._model.outcomes import LOADS
from fairsurge._result import Result
from fairsurge._simulators.fluid.simulator import Fluid
from fairsurge._spec import SpecLike, load
from fairsurge._spec.build import single
from fairsurge._spec.sections.analysis import Analysis
from fairsurge._version import VERSION

FORMAT_VERSION = 1


@dataclass(repr=False, eq=False, kw_only=True)
class AnalysisResult(Result):
    """What `analyze` returns. `loads`, `fixed_points` and `cycles` have the keys calm and burst."""

    format_version: int
    fairsurge_version: str
    backend: str
    spec: dict[str, Any]
    assumed_rates: AssumedRates
    loads: dict[str, float]
    fixed_points: dict[str, list[FixedPoint]]
    load_folds: list[LoadFold]
    assumptions: list[Assumption]
    theorems: list[Theorem]
    guarantee: Guarantee
    separatrices: list[Separatrix]
    demand_range: DemandRange | None = field(metadata=OPTIONAL)  # if K_R varies
    # These five are there if the spec asks for them.
    inverse: InverseDesign | None = field(metadata=OPTIONAL)
    bifurcation: Diagram | None = field(metadata=OPTIONAL)
    regimes: Plane | None = field(metadata=OPTIONAL)
    orbits: list[Orbit] | None = field(metadata=OPTIONAL)
    basins: Plane | None = field(metadata=OPTIONAL)
    critical_burst: list[CriticalBurst]
    cycles: dict[str, list[Cycle]] | None = field(metadata=OPTIONAL)  # if any was found
    collapse: CollapseChances | None = field(metadata=OPTIONAL)  # if the spec has a population

    def summary(self) -> str:
        return words.describe(self)


@_progress.display()
def analyze(spec: SpecLike) -> AnalysisResult:
    """Find the model's fixed points, check the paper's assumptions, and say what they guarantee.

    No theorem covers a trace whose K_R varies, so it is analysed at its peak rates, and over its
    range.

    Args:
        spec: A `Spec`, a `Model`, the path of a YAML spec, or the same as a mapping. Its `analysis`
            section can ask for basins, orbits, a bifurcation diagram, a regime map or the inverse
            problem. With a `population` it also gets the chance of collapse.

    Returns:
        Typed fields, such as `guarantee.q_ad_safe_max`, and `summary()`, which gives them in words.
        It is also a dict that `json.dump` takes. docs/analysis.md lists its fields.

    Examples:
        >>> analysis = fairsurge.analyze("sweeps/published.yaml")
        >>> [point.stable for point in analysis.fixed_points["calm"]]
        [True]
    """
    spec = load(spec)
    simulated, wanted = single(spec), spec.analysis or Analysis()
    m, _ = peak_models(spec, {})
    marks, kinks = landmarks(m), named_kinks(spec, m)
    assumptions, theorems = assumptions_and_theorems(m, marks, bool(spec.model.knotted))
    promised = guarantee(m, marks, wanted.q_hat)
    if wanted.q_hat and promised.polygon is None and promised.box is None:
        spec.warn(
            ("analysis", "q_hat"), "no invariant set: it must lie between q† and qᵘ or the cap"
        )

    fluid = Fluid(spec.solver.tolerance, spec.solver.max_steps)
    loads = {name: load_of(m, name).item() for name in LOADS}
    points = {name: describe_points(m, load_of(m, name), kinks) for name in LOADS}
    attractors = {name: Attractors(m, loads[name], points[name], fluid) for name in LOADS}
    for each in attractors.values():
        each.look_for_cycles()
    burst_loads = [loads["burst"]] if wanted.critical_burst is None else wanted.critical_burst
    bursts = [
        critical_burst(attractors["calm"], K_U, promised.guarantee_margin > 0)
        for K_U in burst_loads
    ]
    plane = basins(spec, attractors[wanted.basins.load], wanted.basins) if wanted.basins else None
    cycles = {name: each.cycles for name, each in attractors.items()}
    return AnalysisResult(
        format_version=FORMAT_VERSION,
        fairsurge_version=VERSION,
        backend=fluid.backend(),
        spec=spec.resolved(),
        assumed_rates=assumed_rates(spec, simulated, m),
        loads=loads,
        fixed_points=points,
        load_folds=load_folds(m, kinks),
        assumptions=assumptions,
        theorems=theorems,
        guarantee=promised,
        separatrices=separatrices(m, points["calm"]) if promised.one_class else [],
        demand_range=demand_range(m) if demand_varies(m)[0] else None,
        inverse=inverse(spec, m, wanted.inverse) if wanted.inverse else None,
        bifurcation=bifurcation(spec, m, wanted.bifurcation) if wanted.bifurcation else None,
        regimes=regimes(spec, wanted.regimes) if wanted.regimes else None,
        orbits=orbits(spec, wanted.orbits, fluid) if wanted.orbits else None,
        basins=plane,
        critical_burst=bursts,
        cycles=cycles if any(cycles.values()) else None,
        collapse=collapse_chances(spec, attractors["calm"], bursts),
    )

"""A whole spec."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Literal

from fairsurge._model.outcomes import OUTCOMES
from fairsurge._objects.analysis import Analysis
from fairsurge._objects.design import Design
from fairsurge._objects.document import Document
from fairsurge._objects.fit import Fit, Fitted
from fairsurge._objects.model import Model
from fairsurge._objects.section import Section
from fairsurge._objects.sweep import Sweep
from fairsurge._objects.values import Axis, Outcome, Spelt

ExtraOutcome = Annotated[Outcome, Spelt("|".join(OUTCOMES).lower())]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Solver(Section):
    """How the outcomes are computed.

    Attributes:
        simulator: `fluid`, the default, or the slow and independent `reference`.
        tolerance: The integrator's tolerance for the error of one step.
        max_steps: The most steps for one model, beyond which it counts as failed.

    Examples:
        >>> solver = fairsurge.specs.Solver(tolerance=1e-9)
        >>> spec = fairsurge.Spec.from_yaml("sweeps/published.yaml").replace(solver=solver).check()
    """

    simulator: Literal["fluid", "reference"] | None = None
    tolerance: float | None = None
    max_steps: int | None = None


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Population(Section):
    """Users who come one at a time, in place of the fluid model's flows.

    Attributes:
        runs: The number of random runs. The default is 1000.
        scale: The number of real users for each user of the model. The default is 1.
        seed: The seed of the runs. The default is 0.
        approximate_from: A smaller scale, whose runs are rescaled in place of exact ones.
        max_hours: Work that would take longer than this is refused. The default is 1.
        quantiles: Those that a sweep keeps of the runs. The default is 0.05, 0.5 and 0.95.

    Examples:
        >>> runs = fairsurge.specs.Population(runs=200, seed=1)
        >>> spec = fairsurge.Spec.from_yaml("sweeps/published.yaml").replace(population=runs)
    """

    runs: int | None = None
    scale: float | None = None
    seed: int | None = None
    approximate_from: float | None = None
    max_hours: float | None = None
    quantiles: Axis | None = None


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Spec(Document):
    """A model, and what to do with it. It has the same keys as a YAML spec.

    Attributes:
        model: The price, the queues and the demand.
        sweep: Variants of the model. For a study, they are its scenarios.
        solver: How the outcomes are computed.
        trajectories: The times at which to record the state, as a list or a `Range`.
        extra_outcomes: The outcomes to compute beyond the usual ones, such as `served_share`.
        design: A study, for `optimize` and `compare`.
        analysis: Diagrams and maps, for `analyze`.
        population: Users who come one at a time.
        fit: The records and the keys to estimate, for `fit`.
        fitted: What a fit found, in the spec that it writes.

    Examples:
        >>> model = fairsurge.Model.from_yaml("sweeps/published.yaml")
        >>> spec = fairsurge.Spec(model=model, sweep=fairsurge.specs.Sweep(grid={"K_U": [2, 4]}))
        >>> fairsurge.Spec.from_yaml(spec.to_yaml()) == spec
        True
    """

    model: Model = field(default_factory=Model)
    sweep: Sweep | None = None
    solver: Solver | None = None
    trajectories: Axis | None = None
    extra_outcomes: Sequence[ExtraOutcome] | None = None
    design: Design | None = None
    analysis: Analysis | None = None
    population: Population | None = None
    fit: Fit | None = None
    fitted: Fitted | None = None

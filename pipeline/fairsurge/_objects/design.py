"""A study."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from fairsurge._objects.design_entries import (
    Condition,
    Family,
    FamilyName,
    FreeForm,
    Limit,
    NoisyLimit,
    Objective,
)
from fairsurge._objects.section import Section
from fairsurge._objects.sweep import Sweep
from fairsurge._objects.values import Axis, Changes, Interval, ModelKey, Outcome, OutcomeOrChance


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Design(Section):
    """What `optimize` and `compare` may change, what must hold, and what they seek.

    Attributes:
        levers: Up to 32 model keys to tune, each with [from, to] or a `Span`.
        price: A `Family` of prices or its name, in place of levers on the price.
        alpha: A `FreeForm` α, in place of levers on it.
        max_price: The top of the range in which the families' prices are sought.
        objective: An `Objective`. A list of them gives a Pareto front.
        conditions: Each `Condition` on the fixed points.
        limits: Outcomes, each with its `Limit`.
        noisy_limits: With a population, chances and outcomes, each with its `NoisyLimit`.
        baseline: The changes to the model that give the baseline. By default there are none.
        compare: Further named designs to show, each as changes to the baseline.
        fresh: The scenarios on which the winner of a robust study is reported.
        families: The families to compare, or to tune as a study's rivals. [] turns those off.
        fronts: The outcomes against which a comparison traces the objective, with their levels
            or without. [] turns them off.
        min_gain: The least gain that counts, as a share of the objective. The default is 0.001.
        trials: The total number of trials. The default is 128.
        screen: The designs that are screened for each batch of trials. The default is 16384, and
            fewer for long traces.
        sampler: Optuna's sampler. The default is `tpe`.
        seed: The seed of the search. The default is 0.
        name: The study's name in its storage. The default is `fairsurge`.
        storage: The URL of a database for the trials. The default is a journal in the folder.

    Examples:
        >>> design = fairsurge.specs.Design(
        ...     levers={"q_m": [40, 60]},
        ...     objective={"maximize": "responsive_admission_ratio"},
        ...     limits={"bounce_back_time": {"max": 1.1, "relative": True}},
        ... )
        >>> spec = fairsurge.Spec.from_yaml("sweeps/published.yaml").replace(design=design).check()
    """

    levers: Mapping[ModelKey, Interval] | None = None
    price: FamilyName | Family | None = None
    alpha: FreeForm | None = None
    max_price: float | None = None
    objective: Objective | Sequence[Objective] | None = None
    conditions: Sequence[Condition] | None = None
    limits: Mapping[Outcome, Limit] | None = None
    noisy_limits: Mapping[OutcomeOrChance, NoisyLimit] | None = None
    baseline: Changes | None = None
    compare: Mapping[str, Changes] | None = None
    fresh: Sweep | None = None
    families: FamilyName | Family | Sequence[FamilyName | Family] | None = None
    fronts: Outcome | Sequence[Outcome] | Mapping[Outcome, Axis | None] | None = None
    min_gain: float | None = None
    trials: int | None = None
    screen: int | None = None
    sampler: Literal["tpe", "nsga2", "nsga3", "random"] | None = None
    seed: int | None = None
    name: str | None = None
    storage: str | None = None

    def __repr__(self) -> str:
        """A database's URL may hold a password."""
        return Section.__repr__(self.replace(storage="...") if self.storage else self)

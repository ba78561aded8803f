"""The `design` section: what a study may change, what must hold, and what it seeks."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fairsurge._readers.messages import shown
from fairsurge._spec.sections.base import (
    Count,
    NonNegative,
    Positive,
    Refusal,
    Section,
    Seed,
    Whole,
    choice,
    number,
)
from fairsurge._spec.sections.families import Changes, Family, FreeForm
from fairsurge._spec.sections.noisy_limits import NoisyLimits
from fairsurge._spec.sections.ranges import Axis, Interval
from fairsurge._spec.sections.sweep import Sweep

SAMPLERS = ("tpe", "nsga2", "nsga3", "random")
_NO_SAMPLERS = {"cmaes": "it ignores constraints", "gp": "it needs PyTorch"}
_LEVERS, _TRIALS, _SCREEN = 32, 100_000, 2**22


def _bound(value: Any) -> float | str:
    """A number, or the name of a model key."""
    is_key = isinstance(value, str) and value[:1].isalpha() and value.lower() not in ("nan", "inf")
    return value if is_key else number(value)


def _over(value: Any) -> float | str:
    if str(value).lower() in ("mean", "worst"):
        return str(value).lower()
    if isinstance(_bound(value), str) or not 0 <= number(value) <= 1:
        raise ValueError(f"expected mean, worst or a quantile from 0 to 1, got {shown(value)}")
    return number(value)


def _sampler(value: Any) -> str:
    if reason := _NO_SAMPLERS.get(str(value).lower().replace("-", "")):
        raise ValueError(f"{value} is not on offer, since {reason}; choose from {SAMPLERS}")
    return choice(SAMPLERS)(value)


def _one_or_more(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _with_levels(value: Any) -> Any:
    """Outcomes that are only listed get the default levels."""
    return value if isinstance(value, dict) else dict.fromkeys(map(str, _one_or_more(value)))


Bound = Annotated[float | str, BeforeValidator(_bound)]
Over = Annotated[float | str, BeforeValidator(_over)]


class Bounded(Section):
    min: Bound | None = None
    max: Bound | None = None

    @property
    def bounds(self) -> dict[str, float | str]:
        return {side: x for side in ("min", "max") if (x := getattr(self, side)) is not None}

    @model_validator(mode="after")
    def _leaves_room(self) -> Self:
        if isinstance(self.min, float) and isinstance(self.max, float) and self.min > self.max:
            raise Refusal(("min",), f"is {self.min:g}, above the max of {self.max:g}")
        return self


class FixedPointBounds(Bounded):
    """One fixed point: its stability, and bounds on its queue."""

    stable: bool | None = None


class Condition(Section):
    K_U: NonNegative = 0.0
    model: Changes = Field(default_factory=dict)
    count: Annotated[Whole, Field(ge=0)] | None = None
    points: tuple[FixedPointBounds, ...] = ()  # from the lowest queue up

    @model_validator(mode="after")
    def _asks_something(self) -> Self:
        if self.count is None and not self.points:
            raise ValueError("asks for nothing; give a count, points or both")
        if self.count is not None and len(self.points) > self.count:
            raise Refusal(("points",), f"lists {len(self.points)}, but the count is {self.count}")
        if "K_U" in self.model:
            raise Refusal(("model", "K_U"), "the load goes beside `model`, as K_U: ...")
        return self


class Limit(Bounded):
    relative: bool = False  # the bounds are multiples of the baseline's value
    over: Over | None = None

    @model_validator(mode="after")
    def _has_a_bound(self) -> Self:
        if not self.bounds:
            raise ValueError("give a min, a max or both")
        for side, bound in self.bounds.items():
            if self.relative and isinstance(bound, str):
                raise Refusal((side,), "a relative limit takes a number, such as 1.05")
        return self


class Objective(Section):
    maximize: str | None = None
    minimize: str | None = None
    over: Over | None = None

    @property
    def direction(self) -> Literal["maximize", "minimize"]:
        return "maximize" if self.maximize else "minimize"

    @property
    def outcome(self) -> str:
        return self.maximize or self.minimize or ""

    @model_validator(mode="after")
    def _one_direction(self) -> Self:
        if bool(self.maximize) == bool(self.minimize):
            raise ValueError("give one of maximize and minimize; list several objectives with -")
        return self


class Design(Section):
    """None leaves a setting at its default."""

    levers: Annotated[dict[str, Interval], Field(max_length=_LEVERS)] = Field(default_factory=dict)
    price: Family | None = None
    alpha: FreeForm | None = None
    max_price: Positive | None = None
    objective: Annotated[tuple[Objective, ...], BeforeValidator(_one_or_more), Field(min_length=1)]
    conditions: tuple[Condition, ...] = ()
    limits: dict[str, Limit] = Field(default_factory=dict)
    noisy_limits: NoisyLimits | None = None
    baseline: Changes = Field(default_factory=dict)
    compare: dict[str, Changes] = Field(default_factory=dict)
    fresh: Sweep | None = None
    families: Annotated[tuple[Family, ...], BeforeValidator(_one_or_more)] | None = None
    fronts: Annotated[dict[str, Axis | None], BeforeValidator(_with_levels)] | None = None
    min_gain: Annotated[NonNegative, Field(lt=1)] | None = None

    trials: Annotated[Count, Field(le=_TRIALS)] = 128
    screen: Annotated[Whole, Field(ge=64, le=_SCREEN)] | None = None
    sampler: Annotated[str, BeforeValidator(_sampler)] = "tpe"
    seed: Seed = 0
    name: Annotated[str, Field(min_length=1)] = "fairsurge"
    # A URL may hold a password, so it stays out of every copy of the spec that results carry.
    storage: str | None = Field(default=None, exclude=True, repr=False)

    @model_validator(mode="after")
    def _families_have_names(self) -> Self:
        names: list[str] = []
        for i, family in enumerate(self.families or ()):
            if family.name is None:
                raise Refusal(("families", i, "name"), "missing; it names the family's results")
            if (name := family.name.lower()) in (*names, "baseline"):
                raise Refusal(("families", i), f"the name {family.name} is taken; give another")
            names.append(name)
        return self

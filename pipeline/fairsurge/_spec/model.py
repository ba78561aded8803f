"""The `model` section: its keys and their types.

Which keys are needed, and which values are possible, depends on the sweep: see rules.py.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PlainValidator, SerializeAsAny, model_validator

from fairsurge._spec import limits
from fairsurge._spec.base import Number, Refusal, Section, choice, items, number
from fairsurge._spec.demand import Demand


@dataclass(frozen=True)
class Price:
    """A price is the saturated one with its two kinks placed in some way."""

    needs: tuple[str, ...]
    kinks: Callable[[Any], tuple[Any, Any]]  # from the model's values to (q_m, q_n)


PRICES = {
    "surge": Price((), lambda v: (2 * v["q_max"], 2 * v["q_max"])),
    "vanishing": Price(("q_m",), lambda v: (v["q_m"], 2 * v["q_m"])),
    "saturated": Price(("q_m", "q_n"), lambda v: (v["q_m"], v["q_n"])),
}
PRICE_KEYS = sorted({key for price in PRICES.values() for key in price.needs})
CHOICES = {"price": tuple(PRICES), "burst_enters": ("waiting_queue", "service_queue")}
ALPHA_FORMS = (("through",), ("coefficients",), ("fixed_points",), ("shape", "start", "end"))
PER_CLASS = {"K_R": None, "r1": 1.0, "r2": 0.0, "R0": None}  # with their defaults

_Terms = Field(min_length=1, max_length=limits.DEGREE + 1)


class Alpha(Section):
    through: Annotated[tuple[tuple[Number, Number], ...], _Terms] | None = None
    coefficients: Annotated[tuple[Number, ...], _Terms] | None = None
    fixed_points: Annotated[tuple[Number, ...], _Terms] | None = None
    start: Number | None = None
    shape: Annotated[tuple[Number, ...], Field(max_length=limits.DEGREE - 1)] | None = None
    end: Number | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = [form for form in ALPHA_FORMS if self.model_fields_set.intersection(form)]
        if len(forms) != 1:
            raise ValueError("give exactly one of through, coefficients, fixed_points and shape")
        if "shape" in forms[0] and self.shape is None:
            raise Refusal(("shape",), "missing; give [] for a line, or two numbers for a cubic")
        return self


def cap(value: Any) -> float | None:
    """q_ad, which is None for no cap."""
    return None if str(value).lower() in ("none", "null", "inf") else number(value)


def _per_class(value: Any) -> float | tuple[float, ...]:
    if not isinstance(value, list | tuple):
        return number(value)
    if not 1 <= len(value) <= limits.CLASSES:
        raise ValueError(f"has {len(value):,} classes; the limits are 1 and {limits.CLASSES:,}")
    return items(value, number)


PerClass = SerializeAsAny[Annotated[float | tuple[float, ...], PlainValidator(_per_class)]]


class Model(Section):
    price: Annotated[str, BeforeValidator(choice(PRICES))] | None = None
    beta: Number | None = None
    q_m: Number | None = None
    q_n: Number | None = None
    mu_star: Number | None = None
    q_c: Number | None = None
    q_max: Number | None = None
    q_ad: Annotated[float | None, BeforeValidator(cap)] = None
    alpha: Alpha
    K_R: PerClass | None = None
    r1: PerClass | None = PER_CLASS["r1"]
    r2: PerClass | None = PER_CLASS["r2"]
    K_U: Number | None = None
    burst_enters: Annotated[str, BeforeValidator(choice(CHOICES["burst_enters"]))] = "waiting_queue"
    burst_start: Number | None = None
    burst_end: Number | None = None
    burst_period: Number | None = None
    burst_count: Number | None = None
    burst_decay: Number | None = None
    demand: Demand | None = None
    horizon: Number | None = None
    R0: PerClass | None = None
    U0: Number = 0.0
    q0: Number | None = None
    tolerance_band: Number = 0.05

    @property
    def classes(self) -> int:
        traced = self.demand.classes if self.demand else 1
        return next(iter(self._lengths().values()), traced)

    def _lengths(self) -> dict[str, int]:
        values = {name: getattr(self, name) for name in PER_CLASS}
        return {name: len(value) for name, value in values.items() if isinstance(value, tuple)}

    @model_validator(mode="after")
    def _same_classes(self) -> Self:
        lengths = self._lengths()
        for name, length in lengths.items():
            if length != self.classes:
                raise Refusal(
                    (name,),
                    f"has {length} entries, but {next(iter(lengths))} has {self.classes}; "
                    "give one per class, or one number for all",
                )
        if self.demand and self.demand.classes > self.classes:
            column = f"K_R[{self.demand.classes - 1}]"
            message = f"has the column {column}, but the last class is K_R[{self.classes - 1}]"
            raise Refusal(("demand", "trace"), message)
        return self

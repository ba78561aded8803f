"""The `model` section: its keys and their types.

Which keys are needed, and which values are possible, depends on the sweep: see rules.py.
"""

from collections.abc import Mapping, Sized
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    SerializeAsAny,
    create_model,
    model_validator,
)

from fairsurge._model.prices import PRICE_KEYS, PRICES, Between
from fairsurge._readers.messages import shown
from fairsurge._spec import limits
from fairsurge._spec.sections.base import Number, Refusal, Section, choice, items, number
from fairsurge._spec.sections.curves import Knots
from fairsurge._spec.sections.demand import Demand
from fairsurge._spec.sections.problems import blaming

CHOICES = {"price": tuple(PRICES), "burst_enters": ("waiting_queue", "service_queue")}
ALPHA_FORMS = (
    ("through",),
    ("coefficients",),
    ("fixed_points",),
    ("shape", "start", "end"),
    ("knots", "interpolation", "slopes"),
)
PER_CLASS = {"K_R": None, "r1": 1.0, "r2": 0.0, "R0": None}  # with their defaults

_Terms = Field(min_length=1, max_length=limits.DEGREE + 1)


class Alpha(Knots):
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
            raise ValueError(
                "give exactly one of through, coefficients, fixed_points, shape and knots"
            )
        if "shape" in forms[0] and self.shape is None:
            raise Refusal(("shape",), "missing; give [] for a line, or two numbers for a cubic")
        return self


def cap(value: Any) -> float | None:
    """q_ad, which is None for no cap."""
    return None if str(value).lower() in ("none", "null", "inf") else number(value)


def swept_value(key: str, raw: Any) -> float | str | None:
    """One swept value of the key. None is "no cap"."""
    if key in CHOICES:
        return choice(CHOICES[key])(raw)
    if key == "q_ad":
        return cap(raw)
    if isinstance(raw, Mapping | list | tuple):
        raise ValueError(f"expected a number, got {shown(raw)}; lists move together under `cases`")
    return number(raw)


def _per_class(value: Any) -> float | tuple[float, ...]:
    if not isinstance(value, list | tuple):
        return number(value)
    _check_classes(value)
    return items(value, number)


def _check_classes(entries: Sized) -> None:
    if not 1 <= len(entries) <= limits.CLASSES:
        raise ValueError(f"has {len(entries):,} classes; the limits are 1 and {limits.CLASSES:,}")


PerClass = SerializeAsAny[Annotated[float | tuple[float, ...], PlainValidator(_per_class)]]


def _price(value: Any) -> str | Knots:
    return Knots.model_validate(value) if isinstance(value, dict) else choice(PRICES)(value)


def _dropout(value: Any) -> Knots | tuple[Knots, ...]:
    if not isinstance(value, list | tuple):
        return Knots.model_validate(value)
    _check_classes(value)
    curves = []
    for i, each in enumerate(value):
        with blaming(i):
            curves.append(Knots.model_validate(each))
    return tuple(curves)


Price = SerializeAsAny[Annotated[str | Knots, PlainValidator(_price)]]
Dropout = SerializeAsAny[Annotated[Knots | tuple[Knots, ...], PlainValidator(_dropout)]]

_PRICE_FIELDS: dict[str, Any] = {"price": (Price | None, None)}
_PRICE_FIELDS |= dict.fromkeys(PRICE_KEYS, (Number | None, None))
_Priced: Any = create_model("_Priced", __base__=Section, **_PRICE_FIELDS)


class Model(_Priced):
    """Its first keys are `price` and those that the named prices take."""

    mu_star: Number | None = None
    q_c: Number | None = None
    service: Knots | None = None
    q_max: Number | None = None
    q_ad: Annotated[float | None, BeforeValidator(cap)] = None
    alpha: Alpha
    K_R: PerClass | None = None
    r1: PerClass | None = PER_CLASS["r1"]
    r2: PerClass | None = PER_CLASS["r2"]
    dropout: Dropout | None = None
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

    @property
    def knotted(self) -> dict[str, Knots]:
        """Each curve that is given by knots, by its key: price, dropout[1] and so on."""
        curves = {name: getattr(self, name) for name in ("price", "alpha", "service", "dropout")}
        if isinstance(self.dropout, tuple):
            curves |= {f"dropout[{i}]": each for i, each in enumerate(self.dropout)}
        return {key: x for key, x in curves.items() if isinstance(x, Knots) and x.knots}

    def _lengths(self) -> dict[str, int]:
        values = {name: getattr(self, name) for name in (*PER_CLASS, "dropout")}
        return {name: len(value) for name, value in values.items() if isinstance(value, tuple)}

    @model_validator(mode="after")
    def _same_classes(self) -> Self:
        lengths = self._lengths()
        for name, length in lengths.items():
            if length != self.classes:
                raise Refusal(
                    (name,),
                    f"has {length} entries, but {next(iter(lengths))} has {self.classes}; "
                    "give one per class, or one for all",
                )
        if self.demand and self.demand.classes > self.classes:
            column = f"K_R[{self.demand.classes - 1}]"
            message = f"has the column {column}, but the last class is K_R[{self.classes - 1}]"
            raise Refusal(("demand", "trace"), message)
        return self


def price_ranges(model: Model) -> tuple[Between, ...]:
    """The keys of the model's price whose range depends on another key."""
    return PRICES[model.price].ranges if isinstance(model.price, str) else ()

"""The `model` section: its keys and their types.

Which keys are needed, and which values are possible, depends on the sweep: see rules.py.
"""

from collections.abc import Collection, Mapping, Sized
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    PlainValidator,
    SerializeAsAny,
    create_model,
    model_validator,
)

from fairsurge._model.prices import PRICE_KEYS, PRICES, Between
from fairsurge._readers.messages import shown
from fairsurge._spec import limits
from fairsurge._spec.sections.alpha import Alpha
from fairsurge._spec.sections.base import Number, Refusal, Section, choice, items, number
from fairsurge._spec.sections.curves import CURVES, EXAMPLE, OWN_KNOTS, Knots
from fairsurge._spec.sections.demand import Demand
from fairsurge._spec.sections.problems import blaming

CHOICES = {"price": (*PRICES, OWN_KNOTS), "burst_enters": ("waiting_queue", "service_queue")}
PER_CLASS = {"K_R": None, "r1": 1.0, "r2": 0.0, "R0": None}  # with their defaults
CLASS_LISTS = (*PER_CLASS, "dropout")  # the keys that take a list with one entry per class


def cap(value: Any) -> float | None:
    """q_ad, which is None for no cap."""
    return None if str(value).lower() in ("none", "null", "inf") else number(value)


def swept_value(key: str, raw: Any) -> float | str | None:
    """One swept value of the key. None is "no cap"."""
    if key == "price" and (isinstance(raw, Mapping | list) or callable(raw)):
        raise ValueError(
            f"expected a price's name, got {shown(raw)}; state the curve as model.price, and "
            f"name it `{OWN_KNOTS}` here. Rows of `cases` can each move its knots"
        )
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
    if isinstance(value, dict | list):
        return Knots.model_validate(value)
    try:
        return choice(PRICES)(value)
    except ValueError as error:
        hint = f" For a curve of your own, write {{knots: {EXAMPLE}}} or {{knots: FILE.csv}}"
        raise ValueError(f"{error}{'' if str(error).endswith('?') else '.' + hint}") from None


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
    r1: PerClass | None = None
    r2: PerClass | None = None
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
        curves = {name: getattr(self, name) for name in CURVES}
        if isinstance(self.dropout, tuple):
            curves |= {f"dropout[{i}]": each for i, each in enumerate(self.dropout)}
        return {key: x for key, x in curves.items() if isinstance(x, Knots) and x.knots}

    def _lengths(self) -> dict[str, int]:
        values = {name: getattr(self, name) for name in CLASS_LISTS}
        return {name: len(value) for name, value in values.items() if isinstance(value, tuple)}

    @model_validator(mode="before")
    @classmethod
    def _linear_dropout_by_default(cls, data: Any) -> Any:
        if not isinstance(data, Mapping) or data.get("dropout") is not None:
            return data
        absent = (key for key in CURVES["dropout"].in_place_of if data.get(key) is None)
        return {**data, **{key: PER_CLASS[key] for key in absent}}

    @model_validator(mode="after")
    def _few_enough_knots(self) -> Self:
        curves = self.dropout if isinstance(self.dropout, tuple) else [self.dropout] * self.classes
        if (count := sum(len(x.knots or ()) for x in curves if x)) > limits.DROPOUT_KNOTS:
            raise Refusal(
                ("dropout",),
                f"has {count:,} knots over all classes, more than the limit of "
                f"{limits.DROPOUT_KNOTS:,}; take fewer, or for a function a larger tolerance",
            )
        return self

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


def replaced_by_knots(knotted: Collection[str], varied: Collection[str]) -> dict[str, str]:
    """The keys that those curves' knots leave without a use, each with the reason.

    Where `price` is varied too, its named prices need their keys.
    """
    return {
        key: f"`{name}` is given by knots, which replace {key}"
        for name in knotted
        for key in CURVES[name].in_place_of * (name not in varied)
    }


def price_ranges(model: Model) -> tuple[Between, ...]:
    """The keys of the model's price whose range depends on another key."""
    return PRICES[model.price].ranges if isinstance(model.price, str) else ()

"""What every section of a spec is made of."""

import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from fairsurge._readers.messages import shown, suggestion
from fairsurge._readers.places import KeyPath


class Refusal(ValueError):
    """Raised by a validator, to blame the key at `path` below the value that it validates."""

    def __init__(self, path: KeyPath, message: str) -> None:
        super().__init__(message)
        self.path = path


def number(value: Any) -> float:
    """A finite float, from a number or a quoted one."""
    if isinstance(value, bool) or not isinstance(value, Real | str):
        raise ValueError(f"expected a number, got {shown(value)}")
    try:
        result = float(value.replace("−", "-") if isinstance(value, str) else value)
    except (ValueError, OverflowError):
        hint = "; write it with a decimal point and no commas" if "," in str(value) else ""
        raise ValueError(f"expected a number, got {shown(value)}{hint}") from None
    if not math.isfinite(result):
        raise ValueError(f"expected a finite number, got {result}")
    return result


def choice(names: Iterable[str]) -> Callable[[Any], str]:
    """A reader of one of `names`, in any letter case."""

    def read(value: Any) -> str:
        if (name := str(value).strip().lower()) not in names:
            raise ValueError(f"{shown(value)} is unknown; {suggestion(value, names)}")
        return name

    return read


def items(values: Iterable[Any], read: Callable[[Any], Any], path: KeyPath = ()) -> tuple[Any, ...]:
    """Read each entry of the list at `path`, and blame the one that fails."""
    result = []
    try:
        for value in values:
            result.append(read(value))
    except ValueError as error:
        raise Refusal((*path, len(result)), str(error)) from None
    return tuple(result)


def _whole(value: Any) -> int:
    if type(value) is int:
        return value
    if not (result := number(value)).is_integer():
        raise ValueError(f"expected a whole number, got {shown(value)}")
    return int(result)


Number = Annotated[float, BeforeValidator(number)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Whole = Annotated[int, BeforeValidator(_whole)]
Count = Annotated[Whole, Field(ge=1)]
Seed = Annotated[Whole, Field(ge=0)]


class Section(BaseModel):
    """A frozen mapping with known keys. A key set to null counts as not given."""

    # Validators are built on first use, so that a spec pays only for what it is checked against.
    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in data:
            if key not in known:
                raise Refusal((str(key),), f"unknown key; {suggestion(key, known)}")
        return {key: value for key, value in data.items() if value is not None}

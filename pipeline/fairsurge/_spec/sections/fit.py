"""The `fit` section: an operator's records, how to read them, and which keys to estimate."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from fairsurge._readers.messages import shown, suggestion
from fairsurge._readers.timestamps import is_timestamp, unit_name
from fairsurge._spec.sections.base import Count, Refusal, Seed, choice, number
from fairsurge._spec.sections.spelling import Spelling, time_columns

MOST_PARTS = 4  # of a mixture
UNRESPONSIVE = "U"
OUTCOME_WORDS = ("admitted", "exited")


def _words(value: Any) -> tuple[str, ...]:
    """One word or a list of them. A file's cell is text, also where YAML sees a number."""
    words = value if isinstance(value, list | tuple) else [value]
    if not words or any(isinstance(word, dict | list) for word in words):
        raise ValueError(f"expected a word or a list of words, got {shown(value)}")
    return tuple("" if word is None else str(word).strip() for word in words)


def _moment(value: Any) -> float | str:
    return str(value) if is_timestamp(value) else number(value)


Words = Annotated[tuple[str, ...], BeforeValidator(_words)]
Moment = Annotated[float | str, BeforeValidator(_moment)]


class Fit(Spelling):
    log: Any = None  # this and the next are a path or a DataFrame
    intervals: Any = None
    estimate: Words | None = None
    columns: dict[str, Annotated[tuple[str, ...], BeforeValidator(time_columns)]] = Field(
        default_factory=dict
    )
    classes: dict[str, Words] = Field(default_factory=dict)
    outcomes: dict[str, Words] = Field(default_factory=dict)
    time_unit: Annotated[str, BeforeValidator(unit_name)] | None = None
    start: Moment | None = None
    end: Moment | None = None
    lengths: Annotated[str, BeforeValidator(choice(("start", "end", "mean")))] | None = None
    mixture: Annotated[Count, Field(le=MOST_PARTS)] | None = None
    label: str | None = None
    seed: Seed = 0

    @property
    def source(self) -> str:
        """The key that names the records."""
        return "intervals" if self.log is None else "log"

    @model_validator(mode="after")
    def _keys_suit_the_source(self) -> Self:
        if (self.log is None) == (self.intervals is None):
            raise ValueError(
                "give one of `log`, with a row per user, and `intervals`, with a row per interval"
            )
        others = ("classes", "outcomes", "mixture") if self.log is None else ("lengths",)
        for key in filter(self.model_fields_set.__contains__, others):
            raise Refusal((key,), f"has no meaning for `{self.source}`; remove it")
        return self

    @model_validator(mode="after")
    def _words_have_one_meaning(self) -> Self:
        for name in self.outcomes.keys() - set(OUTCOME_WORDS):
            hint = f"{suggestion(name, OUTCOME_WORDS)}, as in `exited: [hung up, timeout]`"
            raise Refusal(("outcomes", name), f"unknown key; {hint}")
        for name in self.classes:
            if name != UNRESPONSIVE and not (name.isdecimal() and len(name) <= 3):
                message = "unknown key; the classes are 0, 1, ... and U, as in `U: [bot, partner]`"
                raise Refusal(("classes", name), message)
        for key, meanings in {"classes": self.classes, "outcomes": self.outcomes}.items():
            first: dict[str, str] = {}
            for name, words in meanings.items():
                for word in words:
                    if first.setdefault(word.casefold(), name) != name:
                        message = f"{shown(word)} is also listed under {first[word.casefold()]}"
                        raise Refusal((key, name), message)
        return self

"""The records for a fit, and what it found."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypedDict

from fairsurge._objects.section import Section
from fairsurge._objects.values import Columns, Frame, ModelKey, Path, TimeUnit, Word

Words = Word | Sequence[Word | None]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Fit(Section):
    """An operator's records, how to read them, and the model keys that `fit` is to estimate.

    Attributes:
        log: A file or a DataFrame with one row for each user.
        intervals: In its place, a file or a DataFrame with one row for each interval.
        estimate: The keys to estimate. The default is K_R, K_U, dropout, service and alpha.
        columns: The standard names of columns, each with your own name for it.
        classes: The classes 0, 1, ... and U, each with your words for it.
        outcomes: `admitted` and `exited`, each with your words for it.
        time_unit: The model's unit of time, which timestamps need.
        start: The start of the period to fit, written as the file's times are.
        end: The end of that period.
        lengths: Whether a row of intervals has the queues at its `start`, at its `end`, or their
            `mean`. By default the table decides.
        mixture: The most classes that one class may be split into, up to 4.
        label: Words that go with the file's name in the summary and the report.
        seed: The seed for the order of ties, and for the users who are held out. The default is 0.
        unit: The unit of times that are numbers.
        day_first: Whether 01/02/2025 is in February. By default the other rows decide.
        decimal: The decimal mark. By default the other numbers decide.

    Examples:
        >>> records = fairsurge.specs.Fit(log="visits.csv", estimate=["K_R", "K_U", "r1"])
        >>> spec = fairsurge.Spec.from_yaml("sweeps/published.yaml").replace(fit=records)
    """

    log: Path | Frame | None = None
    intervals: Path | Frame | None = None
    estimate: ModelKey | Sequence[ModelKey] | None = None
    columns: Mapping[str, Columns] | None = None
    classes: Mapping[str, Words] | Mapping[int | str, Words] | None = None
    outcomes: Mapping[Literal["admitted", "exited"], Words] | None = None
    time_unit: TimeUnit | None = None
    start: float | str | None = None
    end: float | str | None = None
    lengths: Literal["start", "end", "mean"] | None = None
    mixture: int | None = None
    label: str | None = None
    seed: int | None = None
    unit: TimeUnit | None = None
    day_first: bool | None = None
    decimal: Literal["point", "comma"] | None = None


class FittedKey(TypedDict, total=False):
    """How well the records support one key's value.

    Attributes:
        estimate: The estimated value.
        placeholder: In its place, a value that the records cannot tell from others.
        range: A placeholder's range to study.
        error: The standard error, with the placeholders held.
        follows: The change in this key per unit of each placeholder.
    """

    estimate: float
    placeholder: float
    range: Sequence[float]
    error: float
    follows: Mapping[ModelKey, float]


class Fitted(TypedDict, total=False):
    """What a fit found. `fit` writes it into the fitted spec.

    Attributes:
        keys: Each fitted key, with its estimate and its error.
        correlations: Those between the estimates, each as [key, key, correlation].
        covered: For each estimated curve, the stretches that the records visited.
        misfits: The checks that failed.
    """

    keys: Mapping[ModelKey, FittedKey]
    correlations: Sequence[Sequence[str | float]]
    covered: Mapping[ModelKey, Sequence[Sequence[float]]]
    misfits: Sequence[str]

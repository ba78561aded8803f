"""The entries of a study: objectives, limits, conditions and families."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict

from fairsurge._objects.values import Changes, Interval, ModelKey, Numbers, Outcome

Over = Literal["mean", "worst"] | float
FamilyName = Literal["none", "flat", "surge", "capped", "vanishing", "saturated", "free"]


class Objective(TypedDict, total=False):
    """What a study seeks, such as `{"maximize": "responsive_admission_ratio"}`.

    Attributes:
        maximize: The outcome to make as large as can be.
        minimize: The outcome to make as small as can be.
        over: How scenarios are summarised: `mean`, the default, `worst`, or a quantile.
    """

    maximize: Outcome
    minimize: Outcome
    over: Over


class Limit(TypedDict, total=False):
    """The bounds on one outcome, such as `{"max": 1.05, "relative": True}`.

    Attributes:
        min: The least value allowed, as a number or a model key.
        max: The greatest value allowed, as a number or a model key.
        relative: Whether the bounds are multiples of the baseline's value.
        over: How scenarios are summarised: `worst`, the default, `mean`, or a quantile.
    """

    min: float | ModelKey
    max: float | ModelKey
    relative: bool
    over: Over


class NoisyLimit(TypedDict, total=False):
    """One bound on a chance, or on a quantile of an outcome over the runs.

    Attributes:
        min: The least value allowed.
        max: The greatest value allowed. A chance takes this alone.
        quantile: For an outcome, the quantile that is bounded, such as 0.95.
    """

    min: float
    max: float
    quantile: float


class FixedPointBounds(TypedDict, total=False):
    """What a `Condition` asks of one fixed point.

    Attributes:
        min: Its shortest queue allowed, as a number or a model key.
        max: Its longest queue allowed, as a number or a model key.
        stable: Whether it must be stable, or unstable.
    """

    min: float | ModelKey
    max: float | ModelKey
    stable: bool


class Condition(TypedDict, total=False):
    """A condition on the fixed points under a constant load.

    Attributes:
        K_U: The load. The default is 0.
        model: Changes to the model for this condition alone.
        count: The exact number of fixed points.
        points: The `FixedPointBounds` of each, from the lowest queue up.
    """

    K_U: float
    model: Changes
    count: int
    points: Sequence[FixedPointBounds]


class FreeForm(TypedDict, total=False):
    """A curve of straight pieces, whose value at each knot a study tunes.

    Attributes:
        knots: A count from 2 to 32, or the knots' queues. The default is 11.
        min: The lowest value. The default is 0.
        max: The highest value.
        start: A fixed value at the first knot.
        end: A fixed value at the last knot.
        shape: The default is `any` for a price, and `falling` for α.
        max_slope: The most by which the curve may rise or fall for each user in the queue.
    """

    knots: int | Numbers
    min: float
    max: float
    start: float
    end: float
    shape: Literal["any", "rising", "falling", "rise-and-fall"]
    max_slope: float


class Family(FreeForm, total=False):
    """A family of prices: a built-in one, a free-form one, or your own.

    Attributes:
        knots: For a free form, a count from 2 to 32, or the knots' queues. The default is 11.
        min: A free form's lowest price. The default is 0.
        max: A free form's highest price.
        start: A fixed price at the first knot.
        end: A fixed price at the last knot.
        shape: A free form's shape. The default is `any`.
        max_slope: The most by which the price may rise or fall for each user in the queue.
        name: A built-in family, or the name under which your own is reported.
        model: For a family of your own, the changes to the model that give its price.
        levers: The model keys that this family tunes, each with [from, to] or a `Span`.
    """

    name: str
    model: Changes
    levers: Mapping[ModelKey, Interval]

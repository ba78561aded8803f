"""Replace each function in a spec's data by knots."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from fairsurge._errors import SpecError
from fairsurge._readers.places import KeyPath, Places
from fairsurge._spec import limits
from fairsurge._spec.functions.approximation import TooManyKnots, approximate
from fairsurge._spec.functions.reach import reach
from fairsurge._spec.functions.sampled import Sampled
from fairsurge._spec.inputs.forms import Data
from fairsurge._spec.inputs.knot_tables import stated_curves
from fairsurge._spec.sections.base import Section
from fairsurge._spec.sections.curves import CURVES, Tolerance
from fairsurge._spec.sections.problems import problems
from fairsurge._spec.sections.ranges import Interval
from fairsurge._spec.validation import validated
from fairsurge._spec.values import Columns

# It passes for any of the four curves, while the rest of the spec is read to find the ranges.
_STAND_IN = {"knots": [[0, 0], [1e300, 1e-300]], "over": [0, 1e300]}


class Function(Section):
    function: Callable[[Any], Any]
    over: Interval | None = None
    tolerance: Tolerance = 1e-6


class _Stated(NamedTuple):
    path: KeyPath
    curve: str
    settings: Function
    data: Data  # the mapping in the spec, which gets the knots


def inline(data: Data, places: Places, evaluated: Columns) -> None:
    """By default a function is sampled as far as the spec, and the `evaluated` columns, go."""
    found = [
        _Stated(path, curve, _settings(own, path, curve, places), own)
        for path, curve, holder, key in stated_curves(data)
        if isinstance(own := holder[key], dict) and callable(own.get("function"))
    ]
    for each in found:
        _replace(each.data, _STAND_IN)
    for argument in ("q", "p"):  # the prices are known only once the price has its knots
        group = [each for each in found if CURVES[each.curve].x == argument]
        end = 0.0
        if not all(each.settings.over for each in group):
            far = reach(validated(data, places), evaluated)
            end = far.queue if argument == "q" else far.price
        for each in group:
            over = each.settings.over
            # A price that is 0 throughout gives no scale, so any range will do.
            ends = (over.low, over.high) if over else (0.0, end or 1.0)
            try:
                _replace(each.data, _knots(each, ends))
            except ValueError as error:
                raise places.error(each.path, f"the function {error}") from error.__cause__


def _settings(stated: Data, path: KeyPath, curve: str, places: Places) -> Function:
    try:
        settings = Function.model_validate(stated)
    except ValueError as error:
        lines = (places.describe((*path, *below), text) for below, text in problems(error))
        raise SpecError("\n".join(lines)) from None
    if settings.over and settings.over.low < 0:
        raise places.error((*path, "over"), "must not start below 0")
    if settings.over and settings.over.low > 0 and CURVES[curve].x == "q":
        raise places.error((*path, "over"), "must start at 0, since the queue can be empty")
    return settings


def _replace(data: Data, content: Data) -> None:
    data.clear()
    data.update(content)


def _knots(stated: _Stated, over: tuple[float, float]) -> Data:
    function, tolerance = stated.settings.function, stated.settings.tolerance
    try:
        found = approximate(Sampled(function, stated.curve, over, tolerance))
    except TooManyKnots:
        raise ValueError(
            f"cannot be matched to a tolerance of {tolerance:g} by {limits.KNOTS} knots from "
            f"{over[0]:.6g} to {over[1]:.6g}; {_remedy(stated, over)}"
        ) from None
    slopes = {} if found[0].slope is None else {"slopes": [knot.slope for knot in found]}
    record = {"over": list(over), "tolerance": tolerance}
    return {"knots": [[knot.x, knot.y] for knot in found]} | slopes | record


def _remedy(stated: _Stated, over: tuple[float, float]) -> str:
    for power in range(12, 1, -1):
        if (tolerance := float(f"1e-{power}")) > stated.settings.tolerance:
            with suppress(ValueError):
                approximate(Sampled(stated.settings.function, stated.curve, over, tolerance))
                return f'{{"function": ..., "tolerance": {tolerance:g}}} can be met'
    return "give a smoother function"

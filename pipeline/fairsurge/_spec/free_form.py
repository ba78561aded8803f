"""A free-form curve as a study searches it: where its knots lie, and what each may be."""

from typing import NamedTuple

import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._spec.sections.base import Refusal
from fairsurge._spec.sections.families import FreeForm
from fairsurge._spec.sections.ranges import Interval

_KNOTS = 11


class FreeCurve(NamedTuple):
    name: str  # price or alpha
    q: Array  # (knot,)
    span: Interval
    start: float | None
    end: float | None
    shape: str
    max_slope: float

    @classmethod
    def of(cls, name: str, form: FreeForm, q_max: float, most: float, shape: str) -> "FreeCurve":
        """`most` and `shape` hold where the form states none."""
        knots, least, most = form.knots or _KNOTS, form.min or 0.0, form.max or most
        if least >= most:
            raise Refusal(("min",), f"is {least:g}, but the curve may reach only {most:g}")
        q = np.arange(knots) * q_max / (knots - 1) if isinstance(knots, int) else np.array(knots)
        span = Interval.model_validate([least, most])
        slope = form.max_slope or np.inf
        curve = cls(name, q, span, form.start, form.end, form.shape or shape, slope)
        curve._check_ends()
        return curve

    @property
    def keys(self) -> dict[int, str]:
        """The key of each knot whose value is a lever."""
        knots = range(self.start is not None, len(self.q) - (self.end is not None))
        return {k: f"{self.name}.knots[{k}][1]" for k in knots}

    @property
    def envelope(self) -> tuple[Array, Array]:
        """The least and the most at each knot, given the fixed ends and the greatest slope."""
        low, high = np.full(len(self.q), self.span.low), np.full(len(self.q), self.span.high)
        for k, value in ((0, self.start), (-1, self.end)):
            if value is not None:
                distance = abs(self.q - self.q[k])
                room = np.multiply(self.max_slope, distance, out=0 * low, where=distance > 0)
                low, high = np.maximum(low, value - room), np.minimum(high, value + room)
        return low, high

    def knots(self) -> list[list[float]]:
        """One such curve, for the levers to change."""
        return np.column_stack([self.q, self.envelope[1]]).tolist()

    def _check_ends(self) -> None:
        low, high = self.span.low, self.span.high
        for key, value in {"start": self.start, "end": self.end}.items():
            if value is not None and not low <= value <= high:
                raise Refusal((key,), f"must lie between the min of {low:g} and max of {high:g}")
        if self.start is None or self.end is None:
            return
        if len(self.q) == 2:
            raise Refusal(("knots",), "both ends are fixed, which leaves no lever; take 3 or more")
        rise = self.end - self.start
        if self.shape == ("falling" if rise > 0 else "rising") and rise:
            raise Refusal(("shape",), f"no {self.shape} curve leads from `start` to `end`")
        if (least := abs(rise) / np.ptp(self.q)) > self.max_slope:
            raise Refusal(("max_slope",), f"must be at least {least:g} to join `start` and `end`")

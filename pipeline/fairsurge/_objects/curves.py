"""The model's curves."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from fairsurge._objects.section import Section
from fairsurge._objects.values import Array, Frame, Interval, Numbers, Path

Function = Callable[[Any], Any]
Points = Sequence[Sequence[float | None] | float] | Array


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Curve(Section):
    """A price, a service rate or a drop-out rate, by knots or as a function.

    Attributes:
        knots: Up to 64 (x, y) pairs, or a file or a table of two columns. The curve is level
            beyond its ends. For a fit, a position alone leaves its value to be estimated.
        interpolation: `linear`, the default, joins the knots by straight lines. `cubic` is PCHIP.
        slopes: The slope at each knot, for a cubic with other slopes than PCHIP's.
        over: The range on which a function is sampled. The default is all that the model reaches.
        tolerance: A function's largest error, as a share of its largest value. The default is 1e-6.
        function: A Python function, in place of knots.

    Examples:
        >>> price = fairsurge.specs.Curve(knots=[(0, 0), (45, 0.045), (75, 0.015)])
        >>> model = fairsurge.Model.from_yaml("sweeps/published.yaml").replace(price=price).check()
    """

    knots: Points | Path | Frame | Mapping[str, Numbers] | None = None
    interpolation: Literal["linear", "cubic"] | None = None
    slopes: Numbers | None = None
    over: Interval | None = None
    tolerance: float | None = None
    function: Function | None = None


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Alpha(Curve):
    """The admission rate α(q), in one form: as any curve, or as a polynomial that is cut off at 0.

    Attributes:
        knots: Up to 64 (q, α) pairs, or a file or a table of two columns.
        interpolation: `linear`, the default, joins the knots by straight lines. `cubic` is PCHIP.
        slopes: The slope at each knot, for a cubic with other slopes than PCHIP's.
        over: The range on which a function is sampled. The default is from 0 to `q_max`.
        tolerance: A function's largest error, as a share of its largest value. The default is 1e-6.
        function: A Python function of q, in place of knots.
        through: The (q, α) points that the polynomial goes through.
        coefficients: The polynomial's coefficients, with the lowest power first.
        fixed_points: The queues at which the polynomial is to put calm fixed points.
        start: With `shape`, the value at q = 0.
        shape: Numbers from 0 to 1 that cover every polynomial which falls from `start` to `end`.
            Give none for a line, and two for a cubic. This is the form to sweep or to tune.
        end: With `shape`, the value at `q_max`. The default is 0.
        degree: Only for a fit, the degree of the polynomial to estimate.

    Examples:
        >>> alpha = fairsurge.specs.Alpha(start=0.05, shape=[0.2, 0.6])
        >>> model = fairsurge.Model.from_yaml("sweeps/published.yaml").replace(alpha=alpha).check()
    """

    through: Points | None = None
    coefficients: Numbers | None = None
    fixed_points: Numbers | None = None
    start: float | None = None
    shape: Numbers | None = None
    end: float | None = None
    degree: int | None = None

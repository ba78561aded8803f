"""Fixed-point conditions and limits on outcomes, each as a signed margin: at least 0 is met."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from fairsurge._equilibria.balance import BalanceCurve
from fairsurge._equilibria.fixed_points import FixedPoints
from fairsurge._model.arrays import Array
from fairsurge._model.equations import full_service
from fairsurge._model.outcomes import OUTCOMES
from fairsurge._model.parameters import Parameters
from fairsurge._model.variables import Outcome
from fairsurge._spec.sections.design import Condition, Limit
from fairsurge._study.folds import room_for_load

# Scaled margins are clipped to ±FAR, so that "never recovers" and "not computed" are numbers too.
FAR = 10.0
_SIGNS = {"min": ("≥", 1.0), "max": ("≤", -1.0)}

# Gives the value of a bound, which is a number or a model key, for each design.
Lookup = Callable[[float | str], Array]


class Constraint(NamedTuple):
    name: str
    kind: str  # count, position, stability, limit or computed
    value: Array  # (design,)
    # (design, part). The margin is the least part. Each is smooth, though their minimum is not.
    parts: Array
    scale: Array | None  # (design,): the margin that counts as 1; None if it is only met or not
    units: str = "1"
    at: dict[str, Any] | None = None  # of a fixed-point condition: its load and model changes
    bounds: Array | None = None  # (design, part): of a graded limit, the size of each part's bound

    @staticmethod
    def joined(groups: Sequence["Constraint"]) -> "Constraint":
        """The same constraint on several groups of designs, as one."""
        scales = [group.scale for group in groups if group.scale is not None]
        return groups[0]._replace(
            value=np.concatenate([group.value for group in groups]),
            parts=np.concatenate([group.parts for group in groups]),
            scale=np.concatenate(scales) if scales else None,
        )

    @property
    def margin(self) -> Array:
        return self.parts.min(axis=1)

    @property
    def scaled(self) -> Array:
        parts = self.parts if self.scale is None else self.parts / self.scale[:, None]
        return np.where(np.isnan(parts), -FAR, parts.clip(-FAR, FAR))

    def relaxed(self, share: Array) -> "Constraint":
        """With its bounds looser by that share of their size."""
        if self.bounds is None:
            return self
        return self._replace(parts=self.parts + share * self.bounds)

    def with_invalid(self, valid: Array) -> "Constraint":
        """Put the invalid designs back in, as NaN, which meets nothing."""

        def filled(values: Array) -> Array:
            full = np.full((len(valid), *values.shape[1:]), np.nan)
            full[valid] = values
            return full

        scale = None if self.scale is None else filled(self.scale)
        return self._replace(value=filled(self.value), parts=filled(self.parts), scale=scale)


def yes_or_no(name: str, kind: str, value: Array, met: Array) -> Constraint:
    return Constraint(name, kind, value, np.where(met, 1.0, -1.0)[:, None], None)


def variable(outcome: str) -> Outcome:
    """The declaration of an outcome such as revenue or class_exit[1]."""
    return OUTCOMES[outcome.partition("[")[0]]


def on_fixed_points(
    condition: Condition, m: Parameters, balance: BalanceCurve, found: FixedPoints, lookup: Lookup
) -> Iterator[Constraint]:
    at = {**condition.model, "K_U": condition.K_U}
    setting = ", ".join(f"{key}={_text(value)}" for key, value in at.items())
    for each in _on_fixed_points(condition, m, balance, found, lookup):
        yield each._replace(name=f"{setting}: {each.name}", at=at)


def _on_fixed_points(
    condition: Condition, m: Parameters, balance: BalanceCurve, found: FixedPoints, lookup: Lookup
) -> Iterator[Constraint]:
    if condition.count is not None:
        room = room_for_load(m, balance, condition.K_U, condition.count)
        # On a fold itself the room is 0 up to rounding, and the exact count decides.
        room = np.where(found.count == condition.count, room.clip(min=0), _unmet(room))
        name = f"{condition.count} fixed point{'s' * (condition.count != 1)}"
        yield Constraint(name, "count", found.count, room.T, full_service(m)[1], "users/time")

    for k, point in enumerate(condition.points):
        exists, row = found.count > k, min(k, len(found.q) - 1)
        q, stable = np.where(exists, found.q[row], np.nan), found.stable[row]
        name = f"fixed point {k + 1}"
        if point.stable is not None:
            text = f"{name} is {'stable' if point.stable else 'unstable'}"
            yield yes_or_no(text, "stability", stable & exists, exists & (stable == point.stable))
        for side, bound in point.bounds.items():
            symbol, sign = _SIGNS[side]
            parts = sign * (q - lookup(bound))[:, None]
            text = f"{name} {symbol} {_text(bound)}"
            yield Constraint(text, "position", q, parts, m.q_max, "users")


def _unmet(room: Array) -> Array:
    return np.where(room == room.min(axis=0), room.clip(max=-1e-15), room)


def on_outcome(
    outcome: str, limit: Limit, over: float | str | None, values: Array, lookup: Lookup, base: Array
) -> Iterator[Constraint]:
    """`values` is (design, scenario), and `base` the baseline's (1, scenario) if it is needed."""
    values, declared = over_scenarios(values, over), variable(outcome)
    for side, bound in limit.bounds.items():
        symbol, sign = _SIGNS[side]
        name = f"{labelled(outcome, over)} {symbol} {_text(bound)}{' × baseline' * limit.relative}"
        with np.errstate(invalid="ignore"):
            edge = lookup(bound)[:, None] * (over_scenarios(base, over) if limit.relative else 1)
            # No design is worse than a baseline that never recovers.
            parts = np.where(sign * edge == -np.inf, abs(values) + np.inf, sign * (values - edge))
        value = np.take_along_axis(values, parts.argmin(axis=1)[:, None], axis=1)[:, 0]
        if declared.dtype != "float64":
            yield yes_or_no(name, "limit", value, parts.min(axis=1) >= 0)
        else:
            sizes = np.where(np.isfinite(edge), abs(edge), 0)
            size = sizes.max(axis=1)
            graded = Constraint(name, "limit", value, parts, size + (size == 0), declared.units)
            yield graded._replace(bounds=sizes)


def over_scenarios(values: Array, over: float | str | None) -> Array:
    """From (design, scenario) to (design, part). For the worst case every scenario is a part."""
    if over is None or over == "worst":
        return values
    if isinstance(over, str):
        with np.errstate(invalid="ignore"):
            return values.mean(axis=1, keepdims=True)
    # One scenario's own value, since nothing lies between a number and "never".
    return np.quantile(values, over, axis=1, keepdims=True, method="inverted_cdf")


def labelled(outcome: str, over: float | str | None) -> str:
    if over is None:
        return outcome
    return f"{over} {outcome}" if isinstance(over, str) else f"{over:g}-quantile of {outcome}"


def _text(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else "none" if value is None else str(value)

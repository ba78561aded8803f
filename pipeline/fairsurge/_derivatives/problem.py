"""From the values of some keys to a model and its fixed points, with their tangents, in NumPy.

The step from a spec to parameters is differentiated by giving a key a tiny imaginary part. Nothing
is subtracted, so that is exact to rounding. NumPy orders complex numbers of equal real part by
their imaginary parts, so at a tie the result is the derivative on the side of that step.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from fairsurge._equilibria.balance import balance_curve
from fairsurge._equilibria.fixed_points import FixedPoints, fixed_points
from fairsurge._equilibria.outcomes import fixed_point_outcomes
from fairsurge._equilibria.stretch import Stretch
from fairsurge._model import arrivals
from fairsurge._model.arrays import Array, PerModel
from fairsurge._model.baseline import typical_state
from fairsurge._model.equations import State
from fairsurge._model.outcomes import FIXED_POINT_SLOTS, LOADS
from fairsurge._model.parameters import Parameters, Rates, Trace
from fairsurge._spec import Spec, checks, rules
from fairsurge._spec.build import build, parameters
from fairsurge._spec.values import Columns, Values

# Their squares underflow to 0, and so cannot break a tie between real parts.
_IMAGINARY, _JUST_ABOVE = 2.0**-700, 2.0**-600
_NUDGE = 1e-12
# At a fold, or on an interval of fixed points, G' is no more than this share of μ/cap.
_LEVEL = 1e-12


class Problem(NamedTuple):
    """All that depends on the keys, in floats, with the batch axis last."""

    m: Parameters  # without `direct` and `trace`. Under a traced burst, K_U is the trace's scale
    rest: State  # the calm fixed point; q is +inf if there is none
    typical: State
    settles: PerModel  # 1 if that point is the baseline, and 0 if the burst-free run is
    valid: PerModel
    fixed: dict[str, Array]  # the outcomes that tabulate fixed points


def outline(spec: Spec, keys: Sequence[str]) -> tuple[Problem, PerModel, Trace | None]:
    """A problem with the shapes of any point's, and what no key changes: `direct` and the trace."""
    v = Values(spec.model, dict.fromkeys(keys, np.ones(1)))
    checks.require_keys(spec, v)
    m = _models(spec, v)
    state, slots = State(m.R0, m.U0, m.q0), np.zeros((len(LOADS), FIXED_POINT_SLOTS, 1))
    fixed = {"fixed_point_count": slots[:, 0], "fixed_point_q": slots, "fixed_point_stable": slots}
    trace = m.trace
    if trace and spec.model.demand and v.burst_is_traced:
        burst = spec.model.demand.rate("K_U")
        trace = trace._replace(K_U=Rates(burst.value, burst.slope))
    return Problem(_for_the_solver(m, v), state, state, m.q0, m.q0, fixed), m.direct, trace


def problems(spec: Spec, columns: Columns, varied: Sequence[str]) -> tuple[list[Problem], Array]:
    """The problem at the valid points, then its derivative by each varied key; and those points."""
    m, valid = build(spec, columns)
    if not m.size:
        return [], valid
    columns = {key: column[valid] for key, column in columns.items()}
    balance = balance_curve(m)
    loads = fixed_points(m, 0.0, balance), fixed_points(m, m.K_U, balance)
    problem = Problem(
        m=_for_the_solver(m, Values(spec.model, columns)),
        rest=loads[0].resting_state(m),
        typical=typical_state(m),
        settles=1.0 * arrivals.settles_by(m, m.burst_end),
        valid=np.ones(m.size),
        fixed={name: np.moveaxis(x, 0, -1) for name, x in fixed_point_outcomes(*loads).items()},
    )
    with np.errstate(all="ignore"):
        tangents = [_derivative(spec, columns, key, problem, loads) for key in varied]
    return [problem, *tangents], valid


def _derivative(
    spec: Spec, columns: Columns, key: str, problem: Problem, loads: Sequence[FixedPoints]
) -> Problem:
    step = _IMAGINARY * _side(spec, columns, key)
    v = Values(spec.model, {**columns, key: columns[key] + 1j * step})
    m = _models(spec, v)

    table = problem.fixed["fixed_point_q"].astype(complex)
    for row, points, K_U in zip(table, loads, (0.0, m.K_U), strict=True):
        for slot, (q, on_cap) in enumerate(zip(points.q[: len(row)], points.on_cap, strict=False)):
            row[slot] = np.where(on_cap, m.cap, _fixed_point(m, K_U, q).q)
    moved = problem._replace(
        m=_for_the_solver(m, v),
        rest=_fixed_point(m, 0.0, problem.rest.q),
        typical=typical_state(m),
        fixed=problem.fixed | {"fixed_point_q": table},
    )
    # The step is 0 if the key cannot move, which gives NaN.
    return jax.tree.map(lambda x, z: np.where(np.isinf(x), 0.0, z.imag / step), problem, moved)


def _side(spec: Spec, columns: Columns, key: str) -> PerModel:
    """+1 if the points just above are valid, else −1 if those just below are, else 0."""
    x = columns[key]
    nudge = _NUDGE * np.where((x == 0) | np.isinf(x), 1.0, abs(x))
    above, below = (
        rules.valid(Values(spec.model, {**columns, key: beside}))
        for beside in (x + nudge, x - nudge)
    )
    return np.where(above, 1.0, -1.0 * below)


def _fixed_point(m: Parameters, K_U: Array, q: PerModel) -> State:
    """The zero of G at the real q, moved as the implicit function theorem says."""
    q = np.where(np.isinf(q), 0.0, q)  # a stand-in for a point that does not exist
    stretch = Stretch.around(m, q + 1j * _JUST_ABOVE)  # on a kink, whichever way that moves
    slope = stretch.slope(q).real
    is_simple = abs(slope) * m.cap.real > _LEVEL * stretch.service(q).real
    q = q - 1j * np.where(is_simple, (stretch.G(q) + K_U).imag / slope, np.nan)
    return State(m.K_R / (stretch.f(q) + stretch.alpha(q)), np.zeros(m.size), q)


def _models(spec: Spec, v: Values) -> Parameters:
    with np.errstate(all="ignore"):
        m = parameters(spec, v)
    return m.map(lambda field: np.broadcast_to(field, (*field.shape[:-1], v.size)))


def _for_the_solver(m: Parameters, v: Values) -> Parameters:
    """The named prices, and α up to a cubic, get one shape and so share compiled code."""
    changes: dict[str, Any] = {"price": m.price.padded(pieces=3), "alpha": m.alpha.padded(degree=3)}
    if v.burst_is_traced:  # the peak, and so the trace as a share of it, depends on the horizon
        changes["K_U"] = np.broadcast_to(v["demand.scale"], m.size)
    return m._replace(**changes, direct=None, trace=None)

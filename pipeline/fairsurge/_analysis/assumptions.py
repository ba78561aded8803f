"""The paper's assumptions, and the conditions that its proofs use, checked on one model."""

from dataclasses import dataclass

import numpy as np

from fairsurge._analysis.regions import eta_1, is_saturated
from fairsurge._equilibria.curve_shapes import monotone_nodes
from fairsurge._equilibria.fixed_points import fixed_points
from fairsurge._equilibria.guarantees import Landmarks, demand_varies
from fairsurge._equilibria.leaving import leaving_rate
from fairsurge._equilibria.roots import polynomial_zeros
from fairsurge._equilibria.stretch import Stretch
from fairsurge._model import equations
from fairsurge._model.arrays import Array
from fairsurge._model.parameters import Parameters
from fairsurge._model.polynomials import derivative, polynomial

CONSTANT = "constant_demand"  # every theorem needs it, and it is listed only where it fails


@dataclass(frozen=True)
class Assumption:
    name: str
    statement: str
    met: bool
    margin: float  # NaN if it has no measure here
    units: str


def assumptions(m: Parameters, marks: Landmarks, knotted: bool) -> list[Assumption]:
    """Conditions that go without saying for named curves are listed for them only if they fail."""
    constant = _row(CONSTANT, "the trace's K_R is constant", np.nan, "1", met=False)
    return [
        *([constant] if demand_varies(m)[0] else []),
        *_about_demand(m, marks),
        *_about_alpha(m, marks),
        *(row for row in _about_shapes(m, marks) if knotted or not row.met),
        *_about_fixed_points(m, marks),
    ]


def _row(name: str, statement: str, margin: Array, units: str, met: Array = None) -> Assumption:
    """An assumption is met if its margin is positive, unless `met` says otherwise."""
    margin = np.asarray(margin, float).item() + 0.0
    return Assumption(name, statement, margin > 0 if met is None else bool(met), margin, units)


def _about_demand(m: Parameters, marks: Landmarks) -> list[Assumption]:
    level = room = np.nan  # a price that does not turn has no q_m or q_n to measure from
    if marks.price.q_m < m.q_max:
        level, room = m.price(np.minimum(marks.price.q_n, 1e300)), m.q_max - 2 * marks.price.q_m
    _, mu_star = equations.full_service(m)
    saturated = is_saturated(m, marks)
    return [
        _row("vanishing_price", "the price falls back to 0", -level, "price", level == 0),
        _row("saturated_price", "the price levels off above 0", level, "price", saturated),
        _row("room_to_vanish", "q_max ≥ 2·q_m", room, "users", room >= 0),
        _row("excess_demand", "K_R > μ*", m.K_R.sum() - mu_star, "users/time"),
        _row("load_below_service", "K_U < μ*", mu_star - m.K_U, "users/time"),
        _row("arrivals_positive", "every class has arrivals", m.K_R.min(), "users/time"),
        _row("price_sensitive", "dropouts rise with the price", _sensitivity(m), "1/(price time)"),
    ]


def _sensitivity(m: Parameters) -> float:
    """The greatest mean slope of any piece of any class's drop-out."""
    if m.dropout.pieces == 1:
        return m.dropout.terms[1].max()
    with np.errstate(invalid="ignore"):  # pieces that are empty, or only pad the curve
        slopes = np.diff(m.dropout.terms[0], axis=0) / np.diff(m.dropout.starts, axis=0)
    return slopes.max(initial=0.0, where=~np.isnan(slopes))


def _about_shapes(m: Parameters, marks: Landmarks) -> list[Assumption]:
    valley, fall = marks.price.valley, marks.service_fall
    rows = [
        _row("single_peak", "the price never rises after a fall", -valley, "price", valley == 0),
        _row("service_never_falls", "μ never falls below q_max", -fall, "users/time", fall == 0),
    ]
    # These two would only repeat a failure that another assumption names.
    if marks.shapes_hold & (marks.q_s < marks.price.q_m):
        rows.append(_row("isolated", "qˢ is an isolated zero of G", np.nan, "1", marks.q_s_stable))
    if is_saturated(m, marks) and _sensitivity(m) > 0 and marks.one_class:
        rate = m.dropout(m.price(m.cap)).min()
        rows.append(_row("dropout_at_cap", "users drop out at the cap", rate, "1/time"))
    return rows


def _about_alpha(m: Parameters, marks: Landmarks) -> list[Assumption]:
    end = m.alpha.piece(np.nextafter(m.q_max, 0))
    rounding = end.rounding(m.q_max)[0]

    def cleaned(value: Array, scale: float) -> float:
        return 0.0 if abs(value) <= len(end.terms) * rounding * scale else value

    q, values = monotone_nodes(m.alpha, m.q_max)
    slopes, last = _extreme_slopes(m), equations.alpha(m, m.q_max)
    lowest = cleaned(values.min(), 1)
    fall, corner = (cleaned(x, 1 / m.q_max[0]) for x in (-slopes.max(), abs(end.slope(m.q_max)[0])))
    falls = marks.balance.shape.never_rises[0] and slopes.min() * m.q_max[0] < -rounding
    if m.alpha.pieces > 1:  # one polynomial cannot be level in a part only
        falls = marks.balance.shape.admissible[0]
    touches_zero = (equations.alpha(m, q[q < (1 - 1e-4) * m.q_max]) == 0).any()
    positive = values[0] > 0 and (lowest > 0 or (lowest == 0 and not touches_zero))
    smooth = corner == 0 and last[0] == 0
    return [
        _row("alpha_decreasing", "α falls on [0, q_max]", fall, "1/(users time)", falls),
        _row("alpha_positive", "α > 0 below q_max", lowest, "1/time", positive),
        _row("alpha_ends_at_zero", "α(q_max) = 0", -last, "1/time", last == 0),
        _row("alpha_smooth", "α meets 0 without a corner", -corner, "1/(users time)", smooth),
    ]


def _extreme_slopes(m: Parameters) -> Array:
    """α' at both ends of each piece below q_max, and wherever it turns within one."""
    widths = np.diff(np.minimum(m.alpha.starts[:, 0], m.q_max), append=m.q_max)
    slope, widths = np.stack(derivative(m.alpha.terms[:, widths > 0, 0])), widths[widths > 0]
    turns = polynomial_zeros(np.stack(derivative(slope)), 0 * widths, widths)
    return polynomial(slope, np.vstack([0 * widths, np.minimum(turns, widths), widths]))


def _about_fixed_points(m: Parameters, marks: Landmarks) -> list[Assumption]:
    """Without a high fixed point, q_max takes its place wherever it only bounds a range."""
    free = fixed_points(m._replace(cap=m.q_max), np.zeros(1), marks.balance)
    surplus = -abs(free.count - free.on_cap.sum() - 2)
    q_s, q_u, top = marks.q_s, marks.q_u, np.minimum(marks.q_u, m.q_max)
    turn = np.minimum(marks.price.q_m, m.q_max)
    q_one, q_n = marks.q_dagger_one_class, marks.q_dagger_n_class
    high = np.minimum(q_u - turn, 2 * turn - q_u)
    rise = Stretch.around(m, q_u).slope(q_u) / equations.alpha(m, q_u) if q_u <= m.q_max else np.nan
    with np.errstate(invalid="ignore"):
        beyond = eta_1(m, top) - marks.R_dagger
    slower = (marks.least_leaving - leaving_rate(m, top)).min()
    q_c, mu_star = equations.full_service(m)
    # Where μ has fallen again, lying beyond q_c is no measure of full service.
    full = np.nan if q_c < q_s < np.inf and m.service(q_s) < mu_star else q_s - q_c
    top_q, top_R = ("qᵘ", "Rᵘ") if q_u <= m.q_max else ("q_max", "η₁(q_max)")
    below = m.cap < q_u and (m.cap <= q_s < np.inf or equations.balance(m, 0.0, m.cap) < 0)
    rows = [
        _row("two_fixed_points", "exactly two calm fixed points", surplus, "1", surplus == 0),
        _row("low_fixed_point", "qˢ < q_m", turn - q_s, "users"),
        _row("high_fixed_point", "q_m < qᵘ < 2·q_m", high, "users"),
        _row("transversal", "g′(qᵘ) > 0", rise, "1"),
        _row("full_service", "μ(qˢ) = μ*, that is qˢ ≥ q_c", full, "users", 0 <= full < np.inf),
        _row("saddle_beyond_R_dagger", f"{top_R} > R†", beyond, "users"),
        _row("slowest_at_saddle", f"each f_i + α is least at {top_q}", slower, "1/time", q_n < top),
        _row("cap_above_q_dagger_one_class", "cap > q† (one class)", m.cap - q_one, "users"),
        _row("cap_above_q_dagger_n_class", "cap > q† (n classes)", m.cap - q_n, "users"),
        _row("cap_below_saddle", "cap < qᵘ, if there is one", q_u - m.cap, "users", below),
    ]
    if marks.price.valley or marks.service_fall:  # then there is no q† to compare with
        return [row for row in rows if "dagger" not in row.name and "slowest" not in row.name]
    return rows

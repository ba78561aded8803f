"""The paper's assumptions for one model, and the theorems that rest on them."""

from typing import NamedTuple

import numpy as np

from fairsurge._analysis.local_stability import Record
from fairsurge._analysis.regions import eta_1, is_saturated
from fairsurge._equilibria.fixed_points import fixed_points
from fairsurge._equilibria.guarantees import Landmarks, demand_varies
from fairsurge._equilibria.leaving import leaving_rate
from fairsurge._equilibria.roots import polynomial_zeros
from fairsurge._equilibria.stretch import Stretch
from fairsurge._model import equations
from fairsurge._model.arrays import Array
from fairsurge._model.parameters import Parameters
from fairsurge._model.polynomials import derivative, polynomial


class Theorem(NamedTuple):
    name: str
    number: str
    needs: str  # the assumptions that its proof uses
    states: str  # those that the paper makes besides
    promise: str


CONSTANT = "constant_demand"  # every theorem needs it, and it is listed only where it fails
_ALPHA = "alpha_decreasing alpha_positive"
_SETTING = "vanishing_price two_fixed_points high_fixed_point transversal price_sensitive"
_ONE = f"{_SETTING} room_to_vanish excess_demand alpha_ends_at_zero alpha_smooth full_service"
_SEVERAL = f"{_SETTING} arrivals_positive"
_POLYGON = f"{_ALPHA} low_fixed_point saddle_beyond_R_dagger"
_BOXES = f"{_ALPHA} low_fixed_point slowest_at_saddle"
_ANY_START = "from any state up to the cap, and after any burst that dies away,"

THEOREMS = (
    Theorem(
        "local_stability",
        "Lemma 3.3, Theorem 4.4",
        "alpha_decreasing low_fixed_point price_sensitive arrivals_positive",
        "vanishing_price two_fixed_points high_fixed_point transversal",
        "small disturbances of the low fixed point die away",
    ),
    Theorem(
        "saddle",
        "Lemma 3.3, Theorem 4.5",
        "alpha_decreasing transversal",
        f"{_SEVERAL} low_fixed_point",
        "without a cap below it, the high fixed point is a saddle",
    ),
    Theorem(
        "polygon",
        "Theorem 3.4",
        _POLYGON,
        _ONE,
        "when calm, a state in the polygon stays in it and tends to the low fixed point",
    ),
    Theorem(
        "recovery_one_class",
        "Theorems 3.5 and 5.1",
        f"{_POLYGON} cap_above_q_dagger_one_class cap_below_saddle",
        _ONE,
        f"{_ANY_START} the system returns to the low fixed point",
    ),
    Theorem(
        "boxes",
        "Proposition 4.7",
        _BOXES,
        _SEVERAL,
        "when calm, a state in a box B(q̂) stays in it",
    ),
    Theorem(
        "recovery_n_class",
        "Theorem 4.9",
        f"{_BOXES} cap_above_q_dagger_n_class cap_below_saddle",
        _SEVERAL,
        f"{_ANY_START} the system returns to an invariant set that holds the low fixed point",
    ),
    Theorem(
        "saturated_box",
        "Proposition 6.1",
        f"{_ALPHA} saturated_price price_sensitive",
        "load_below_service",
        "R stays below K_R/c_sat once it is there, and when calm each state tends to a fixed point",
    ),
)
_ONE_CLASS_ONLY = ("polygon", "recovery_one_class", "saturated_box")


def assumptions_and_theorems(m: Parameters, marks: Landmarks) -> tuple[list[Record], list[Record]]:
    """Those that bear on a model with this many classes."""
    theorems = [t for t in THEOREMS if marks.one_class[0] or t.name not in _ONE_CLASS_ONLY]
    used = {name for t in theorems for name in f"{t.needs} {t.states}".split()}
    every = [*_about_demand(m), *_about_alpha(m, marks), *_about_fixed_points(m, marks)]
    assumptions = [row for row in every if row["name"] in used]
    if demand_varies(m)[0]:
        assumptions.insert(0, _row(CONSTANT, "the trace's K_R is constant", np.nan, "1", met=False))
    unmet = [row["name"] for row in assumptions if not row["met"]]
    verdicts = []
    for theorem in theorems:
        fatal = [name for name in unmet if name in (CONSTANT, *theorem.needs.split())]
        verdicts.append(
            {
                "name": theorem.name,
                "number": theorem.number,
                "applies": not fatal,
                "promise": theorem.promise,
                "unmet_and_needed": fatal,
                "unmet_but_not_needed": [name for name in unmet if name in theorem.states.split()],
            }
        )
    return assumptions, verdicts


def _row(name: str, statement: str, margin: Array, units: str, met: Array = None) -> Record:
    """An assumption is met if its margin is positive, unless `met` says otherwise."""
    margin = np.asarray(margin, float).item() + 0.0
    met = margin > 0 if met is None else bool(met)
    return {"name": name, "statement": statement, "met": met, "margin": margin, "units": units}


def _about_demand(m: Parameters) -> list[Record]:
    # Surge pricing has no q_m or q_n, and so no margin that is measured from them.
    turns = 1.0 if m.q_m[0] < m.q_max[0] else np.nan
    level, room = turns * m.price(m.q_n), turns * (m.q_max - 2 * m.q_m)
    return [
        _row("vanishing_price", "the price falls back to 0", -level, "price", level == 0),
        _row("saturated_price", "the price levels off above 0", level, "price", is_saturated(m)),
        _row("room_to_vanish", "q_max ≥ 2·q_m", room, "users", room >= 0),
        _row("excess_demand", "K_R > μ*", m.K_R.sum() - m.mu_star, "users/time"),
        _row("load_below_service", "K_U < μ*", m.mu_star - m.K_U, "users/time"),
        _row("arrivals_positive", "every class has arrivals", m.K_R.min(), "users/time"),
        _row("price_sensitive", "dropouts rise with the price", m.r1.max(), "1/(price time)"),
    ]


def _about_alpha(m: Parameters, marks: Landmarks) -> list[Record]:
    slope, rounding = (
        np.stack(derivative(m.alpha)),
        equations.alpha_rounding(m, m.q_max)[0],
    )

    def cleaned(value: Array, scale: float) -> float:
        return 0.0 if abs(value) <= len(m.alpha) * rounding * scale else value

    lowest, last = cleaned(_minimum(m, m.alpha), 1), equations.alpha(m, m.q_max)
    fall = cleaned(_minimum(m, -slope), 1 / m.q_max[0])
    corner = cleaned(abs(polynomial(slope, m.q_max)[0]), 1 / m.q_max[0])
    falls = marks.balance.shape.never_rises[0] and _minimum(m, slope) * m.q_max[0] < -rounding
    positive = m.alpha[0, 0] > 0 and (lowest > 0 or (lowest == 0 and not _touches_zero(m)))
    smooth = corner == 0 and last[0] == 0
    return [
        _row("alpha_decreasing", "α falls on [0, q_max]", fall, "1/(users time)", falls),
        _row("alpha_positive", "α > 0 below q_max", lowest, "1/time", positive),
        _row("alpha_ends_at_zero", "α(q_max) = 0", -last, "1/time", last == 0),
        _row("alpha_smooth", "α meets 0 without a corner", -corner, "1/(users time)", smooth),
    ]


def _turns(m: Parameters, coefficients: Array) -> Array:
    return polynomial_zeros(np.stack(derivative(coefficients)), np.zeros(1), m.q_max)[:, 0]


def _minimum(m: Parameters, coefficients: Array) -> float:
    """Of a polynomial on [0, q_max]."""
    return polynomial(coefficients, np.r_[0, _turns(m, coefficients), m.q_max]).min()


def _touches_zero(m: Parameters) -> bool:
    inner = _turns(m, m.alpha)
    return bool((equations.alpha(m, inner[inner < (1 - 1e-4) * m.q_max]) == 0).any())


def _about_fixed_points(m: Parameters, marks: Landmarks) -> list[Record]:
    """Without a high fixed point, q_max takes its place wherever it only bounds a range."""
    free = fixed_points(m._replace(cap=m.q_max), np.zeros(1), marks.balance)
    surplus = -abs(free.count - free.on_cap.sum() - 2)
    q_s, q_u, top = marks.q_s, marks.q_u, np.minimum(marks.q_u, m.q_max)
    turn, q_one, q_n = np.minimum(m.q_m, m.q_max), marks.q_dagger_one_class, marks.q_dagger_n_class
    high = np.minimum(q_u - turn, 2 * turn - q_u)
    rise = Stretch.around(m, q_u).slope(q_u) / equations.alpha(m, q_u) if q_u <= m.q_max else np.nan
    with np.errstate(invalid="ignore"):
        beyond = eta_1(m, top) - marks.R_dagger
    slower = (marks.least_leaving - leaving_rate(m, top)).min()
    full = q_s - m.q_c
    top_q, top_R = ("qᵘ", "Rᵘ") if q_u <= m.q_max else ("q_max", "η₁(q_max)")
    below = m.cap < q_u and (m.cap <= q_s < np.inf or equations.balance(m, 0.0, m.cap) < 0)
    return [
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

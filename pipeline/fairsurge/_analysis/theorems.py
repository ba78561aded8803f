"""The paper's theorems, what each one's proof needs, and which apply to one model."""

from dataclasses import dataclass
from typing import NamedTuple

from fairsurge._analysis.assumptions import CONSTANT, Assumption, assumptions
from fairsurge._equilibria.guarantees import Landmarks
from fairsurge._model.parameters import Parameters


@dataclass(frozen=True)
class Theorem:
    name: str
    number: str
    applies: bool
    promise: str
    unmet_and_needed: list[str]  # names of assumptions
    unmet_but_not_needed: list[str]


class _Statement(NamedTuple):
    name: str
    number: str
    needs: str  # the assumptions that its proof uses
    states: str  # those that the paper makes besides
    promise: str


_SHAPES = "alpha_decreasing single_peak service_never_falls"
_CURVES = f"{_SHAPES} alpha_positive"
_SETTING = "vanishing_price two_fixed_points high_fixed_point transversal price_sensitive"
_ONE = f"{_SETTING} room_to_vanish excess_demand alpha_ends_at_zero alpha_smooth full_service"
_SEVERAL = f"{_SETTING} arrivals_positive"
_POLYGON = f"{_CURVES} low_fixed_point isolated saddle_beyond_R_dagger"
_BOXES = f"{_CURVES} low_fixed_point isolated slowest_at_saddle"
_ANY_START = "from any state up to the cap, and after any burst that dies away,"

THEOREMS = (
    _Statement(
        "local_stability",
        "Lemma 3.3, Theorem 4.4",
        f"{_SHAPES} low_fixed_point isolated price_sensitive arrivals_positive",
        "vanishing_price two_fixed_points high_fixed_point transversal",
        "small disturbances of the low fixed point die away",
    ),
    _Statement(
        "saddle",
        "Lemma 3.3, Theorem 4.5",
        f"{_SHAPES} transversal",
        f"{_SEVERAL} low_fixed_point",
        "without a cap below it, the high fixed point is a saddle",
    ),
    _Statement(
        "polygon",
        "Theorem 3.4",
        _POLYGON,
        _ONE,
        "when calm, a state in the polygon stays in it and tends to the low fixed point",
    ),
    _Statement(
        "recovery_one_class",
        "Theorems 3.5 and 5.1",
        f"{_POLYGON} cap_above_q_dagger_one_class cap_below_saddle",
        _ONE,
        f"{_ANY_START} the system returns to the low fixed point",
    ),
    _Statement(
        "boxes",
        "Proposition 4.7",
        _BOXES,
        _SEVERAL,
        "when calm, a state in a box B(q̂) stays in it",
    ),
    _Statement(
        "recovery_n_class",
        "Theorem 4.9",
        f"{_BOXES} cap_above_q_dagger_n_class cap_below_saddle",
        _SEVERAL,
        f"{_ANY_START} the system returns to an invariant set that holds the low fixed point",
    ),
    _Statement(
        "saturated_box",
        "Proposition 6.1",
        f"{_CURVES} saturated_price price_sensitive dropout_at_cap",
        "load_below_service",
        "R stays below K_R/c_sat once it is there, and when calm each state tends to a fixed point",
    ),
)
_ONE_CLASS_ONLY = ("polygon", "recovery_one_class", "saturated_box")


def assumptions_and_theorems(
    m: Parameters, marks: Landmarks, knotted: bool
) -> tuple[list[Assumption], list[Theorem]]:
    """Those that bear on a model with this many classes. `knotted` says if any curve has knots."""
    stated = [t for t in THEOREMS if marks.one_class[0] or t.name not in _ONE_CLASS_ONLY]
    used = {CONSTANT, *(name for t in stated for name in f"{t.needs} {t.states}".split())}
    rows = [row for row in assumptions(m, marks, knotted) if row.name in used]
    unmet = [row.name for row in rows if not row.met]
    theorems = []
    for t in stated:
        fatal = [name for name in unmet if name in (CONSTANT, *t.needs.split())]
        spared = [name for name in unmet if name in t.states.split()]
        theorems.append(Theorem(t.name, t.number, not fatal, t.promise, fatal, spared))
    return rows, theorems

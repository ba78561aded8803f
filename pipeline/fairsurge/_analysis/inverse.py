"""From wanted calm fixed points to the α that has them."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from fairsurge._analysis.kink_names import named_kinks
from fairsurge._analysis.local_stability import FixedPoint, describe_points
from fairsurge._equilibria import alpha_shape
from fairsurge._equilibria.curve_shapes import monotone_nodes, price_shape
from fairsurge._model import alpha_forms
from fairsurge._model.arrays import Array
from fairsurge._model.curve import Curve
from fairsurge._model.parameters import Parameters
from fairsurge._spec import Spec
from fairsurge._spec.sections.analysis import Inverse


@dataclass(frozen=True, eq=False)
class InverseDesign:
    queues: list[float]
    prices: np.ndarray
    alpha: dict[str, np.ndarray]  # as a spec states it
    admissible: bool
    fixed_points: list[FixedPoint]
    further_fixed_points: list[float]
    problems: list[str]


def inverse(spec: Spec, m: Parameters, request: Inverse) -> InverseDesign:
    """The polynomial of lowest degree, and what is wrong with it. It ignores m's α and q_ad."""
    form = "prices" if request.prices else "queues"
    queues = _queues_at(spec, m, request.prices) if request.prices else list(request.queues or ())
    for k, q in enumerate(queues):
        if problem := _obstacle(m, q, queues[:k]):
            raise spec.error(("analysis", "inverse", form, k), problem)
    alpha = alpha_forms.from_fixed_points(m, [np.array([q]) for q in queues])
    m = m._replace(alpha=Curve.polynomial([*alpha]), cap=m.q_max)

    points = describe_points(m, np.zeros(1), named_kinks(spec, m))
    # Where G only touches 0, a wanted point may split in two by rounding.
    further = [p.q for p in points if not np.isclose(p.q, queues, rtol=1e-6, atol=0).any()]
    problems = _flaws(m)
    if further:
        listed = ", ".join(f"{q:.6g}" for q in further)
        problems.append(f"α brings further calm fixed points, at q = {listed}")
    return InverseDesign(
        queues=queues,
        prices=m.price(np.array(queues)),
        alpha={"coefficients": alpha[:, 0]},
        admissible=bool(alpha_shape.is_admissible(m)[0]),
        fixed_points=points,
        further_fixed_points=further,
        problems=problems,
    )


def _queues_at(spec: Spec, m: Parameters, prices: tuple[float, float]) -> list[float]:
    """Where the price first rises through p₁, and where it first falls through p₂ beyond q_m."""
    where, ((q_m,), q_n, *_) = ("analysis", "inverse", "prices"), price_shape(m)
    q, p = (x[:, 0] for x in monotone_nodes(m.price, np.where(q_n < np.inf, q_n, m.q_max)))
    top = int(np.searchsorted(q, q_m))
    if q_m == np.inf or p[top:].min() == p[top]:
        raise spec.error(where, "this price never falls, so it has no p2; give `queues` instead")
    if not top:
        raise spec.error(where, "this price is highest at q = 0, so it has no p1; give `queues`")

    def passing(k: int, nodes: slice, sign: int) -> float:
        at, values, wanted = q[nodes], p[nodes], prices[k]
        if not values.min() < wanted < p[top]:
            span = f"{values.min():g} and {p[top]:g}"
            raise spec.error((*where, k), f"must lie between {span}, got {wanted:g}")
        excess = sign * (values - wanted)
        j = ((excess[:-1] < 0) & (excess[1:] >= 0)).argmax()
        return brentq(lambda x: m.price(np.array([x]))[0] - wanted, *at[j : j + 2], xtol=1e-300)

    return [passing(0, slice(top + 1), 1), passing(1, slice(top, None), -1)]


def _obstacle(m: Parameters, q: float, earlier: list[float]) -> str | None:
    at: Array = np.array([q])
    service = m.service(at)[0]
    if q in earlier:
        return f"q = {q:g} is given twice"
    if q > m.q_max[0]:
        return f"q = {q:g} lies above q_max ({m.q_max[0]:g})"
    if np.isfinite(alpha_forms.alpha_at_fixed_point(m, at)).all():
        return None
    start = f"no α puts a calm fixed point at q = {q:g}, where μ(q) = {service:g}"
    if not service:
        return f"{start}: nobody is served there"
    if m.K_R.sum() <= service:
        return f"{start}: that takes a larger total K_R than {m.K_R.sum():g}"
    return f"{start}: more than that arrive and never drop out at the price there"


def _flaws(m: Parameters) -> list[str]:
    shape = alpha_shape.shape(m)
    flaws = []
    if not shape.never_rises[0]:
        flaws.append("it rises somewhere below q_max")
    if len(shape.cutoffs):
        flaws.append(f"it crosses 0 at q = {shape.cutoffs[0, 0]:.6g}, below q_max")
    if not (shape.admissible[0] or flaws):
        flaws.append("it is constant")
    return [f"α is not admissible: {flaw}" for flaw in flaws]

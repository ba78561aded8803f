"""From wanted calm fixed points to the α that has them."""

import numpy as np

from fairsurge._analysis.local_stability import Record, describe_points
from fairsurge._equilibria import alpha_shape
from fairsurge._model import alpha_forms
from fairsurge._model.arrays import Array
from fairsurge._model.parameters import Parameters
from fairsurge._spec import Spec
from fairsurge._spec.sections.analysis import Inverse


def inverse(spec: Spec, m: Parameters, request: Inverse) -> Record:
    """The polynomial of lowest degree, and what is wrong with it. It ignores m's α and q_ad."""
    form = "prices" if request.prices else "queues"
    queues = _queues_at(spec, m, request.prices) if request.prices else list(request.queues or ())
    for k, q in enumerate(queues):
        if problem := _obstacle(m, q, queues[:k]):
            raise spec.error(("analysis", "inverse", form, k), problem)
    alpha = alpha_forms.from_fixed_points(m, [np.array([q]) for q in queues])
    m = m._replace(alpha=alpha, cap=m.q_max)

    points = describe_points(m, np.zeros(1))
    # Where G only touches 0, a wanted point may split in two by rounding.
    further = [p["q"] for p in points if not np.isclose(p["q"], queues, rtol=1e-6, atol=0).any()]
    problems = _flaws(m)
    if further:
        listed = ", ".join(f"{q:.6g}" for q in further)
        problems.append(f"α brings further calm fixed points, at q = {listed}")
    return {
        "queues": queues,
        "prices": m.price(np.array(queues)),
        "alpha": {"coefficients": alpha[:, 0]},
        "admissible": alpha_shape.is_admissible(m)[0],
        "fixed_points": points,
        "further_fixed_points": further,
        "problems": problems,
    }


def _queues_at(spec: Spec, m: Parameters, prices: tuple[float, float]) -> list[float]:
    """qˢ = p₁/β on the rising price, and qᵘ = 2·q_m − p₂/β on the falling one."""
    where = ("analysis", "inverse", "prices")
    if m.q_m[0] >= m.q_max[0]:
        raise spec.error(where, "this price never falls, so it has no p2; give `queues` instead")
    highest, level = m.price(np.r_[m.q_m, m.q_n])
    for k, (p, lowest) in enumerate(zip(prices, (0, level), strict=True)):
        if not lowest < p < highest:
            raise spec.error((*where, k), f"must lie between {lowest:g} and {highest:g}, got {p:g}")
    return [prices[0] / m.beta[0], 2 * m.q_m[0] - prices[1] / m.beta[0]]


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

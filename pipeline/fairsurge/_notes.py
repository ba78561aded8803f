"""What to know about a spec's demand and its fit, so that its outcomes do not mislead."""

from collections.abc import Iterator

from fairsurge._model import arrivals
from fairsurge._model.parameters import Parameters
from fairsurge._reliance import cautions
from fairsurge._spec import Spec, checks
from fairsurge._spec.build import build


def ends_in_the_burst(spec: Spec) -> bool:
    """Whether unresponsive users arrive up to the horizon, so that no recovery can be seen."""
    m = scattered_models(spec)
    return bool((m.burst_end >= m.horizon).all() and m.K_U.any())


def notes(spec: Spec) -> Iterator[str]:
    yield from cautions(spec)
    m = scattered_models(spec)
    if ends_in_the_burst(spec):
        yield (
            "The last burst lasts up to the horizon. So the recovery from it is not measured, "
            "whatever its times say, and the waits are cut short. A later horizon shows both."
        )
    elif (~arrivals.settles_by(m, m.burst_end) & (m.K_U > 0)).any():
        yield (
            "Responsive demand still changes after the burst, so recovery is measured against "
            "the same model without unresponsive arrivals."
        )
    if (1e-9 * m.K_U * m.horizon < arrivals.arrived(m, m.burst_end, m.horizon).U).any():
        yield (
            "Unresponsive users still arrive after demand.window. The bounce-back times wait for "
            "the recovery from those bursts too; clearing_time does not."
        )
    first, last = arrivals.responsive_span(m)
    several = m.trace is not None and m.trace.K_U is not None and len(arrivals.bursts(m)[0]) > 1
    if several and first < last and ((m.burst_start < first) | (m.burst_end > last)).any():
        end = min(last, m.horizon.max())
        yield (
            f"Responsive users arrive only from time {first:.6g} to {end:.6g}, so the ratio of an "
            "episode that reaches beyond says little, and does not count as the worst."
        )
    if m.trace is not None and m.trace.K_R is not None and spec.sweep is None:
        rates = ", ".join(f"{rate:.6g}" for rate in m.K_R[:, 0])
        yield (
            f"The fixed points are those of the constant rates K_R = {rates} and, in the burst, "
            f"K_U = {m.K_U[0]:.6g}. `fairsurge analyze` looks at the whole range of the demand."
        )


def scattered_models(spec: Spec) -> Parameters:
    """The spec's model, or points scattered over its sweep."""
    return build(spec, next(checks.blocks(spec)) if spec.sweep else {})[0]

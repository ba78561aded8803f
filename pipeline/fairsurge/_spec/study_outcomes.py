"""The outcomes that a `design` section may name, and those that it does."""

from fairsurge._model.outcomes import OUTCOMES
from fairsurge._readers.messages import suggestion
from fairsurge._readers.places import KeyPath
from fairsurge._spec.sections.design import Design
from fairsurge._spec.spec import Spec


def single_outcomes(spec: Spec) -> list[str]:
    known = [name for name, variable in OUTCOMES.items() if not variable.dims]
    for name, variable in OUTCOMES.items():
        if variable.dims == ("user_class",):
            known += [f"{name}[{i}]" for i in range(spec.classes)]
    return known


def extra_outcomes(spec: Spec, design: Design) -> tuple[str, ...]:
    """The spec's own, and those that the study names."""
    known = single_outcomes(spec)
    named: dict[KeyPath, str] = {("limits", name): name for name in design.limits}
    named |= {("fronts", name): name for name in design.fronts or ()}
    for i, objective in enumerate(design.objective):
        named["objective", i] = objective.outcome
        if objective in design.objective[:i]:
            raise spec.error(("design", "objective", i), "is listed twice")
    for where, name in named.items():
        if name not in known:
            is_fixed = name.startswith("fixed_point")
            hint = "state it under `conditions`" if is_fixed else suggestion(name, known)
            raise spec.error(("design", *where), f"{name} is no single outcome; {hint}")
    extra = [name for name in named.values() if name in OUTCOMES and OUTCOMES[name].extra]
    return tuple(dict.fromkeys([*spec.extra_outcomes, *extra]))

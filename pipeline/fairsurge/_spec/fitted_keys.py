"""Which of a fit's findings still bear on a spec that has been changed since."""

from fairsurge._spec import keys
from fairsurge._spec.sections.curves import CURVES
from fairsurge._spec.sections.fitted import FittedKey
from fairsurge._spec.spec import Spec


def in_force(spec: Spec) -> dict[str, FittedKey]:
    """The keys that still have the value that the fit gave them. Any other is the user's own."""
    found = spec.fitted.keys if spec.fitted else {}
    known = set(keys.available(spec.model)) if found else set()
    return {
        key: each
        for key, each in found.items()
        if key in known and keys.value(spec.model, key) in (each.value, (each.value,))
    }


def curve_of(key: str) -> str | None:
    """The curve that a key shapes: service for q_c, and dropout[1] for r1[1]."""
    name, *rest = keys.split(key)
    curve = next((x for x, kind in CURVES.items() if name in (x, *kind.in_place_of)), None)
    is_of_one_class = curve == "dropout" and rest and isinstance(rest[0], int)
    return f"{curve}[{rest[0]}]" if is_of_one_class else curve

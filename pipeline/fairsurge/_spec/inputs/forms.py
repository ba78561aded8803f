"""A curve has one form at a time, so a form that is stated replaces the one that is inherited."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fairsurge._readers.places import KeyPath, Places
from fairsurge._spec.sections.alpha import ALPHA_FORMS
from fairsurge._spec.sections.curves import CURVES, OWN_KNOTS
from fairsurge._spec.sections.model import CLASS_LISTS

Data = dict[str, Any]

_REFINEMENT = re.compile(rf"(^|\.)({'|'.join(CURVES)})(\[\d+\])?\.(interpolation|slopes)\b")


def is_model(path: KeyPath) -> bool:
    """Whether the mapping at `path` holds model keys."""
    is_compared = len(path) == 3 and path[:2] == ("design", "compare")
    return is_compared or path in (("model",), ("design", "baseline"), ("design", "price", "model"))


def refines_knots(key: str) -> bool:
    """Such a key is set last, since new knots would otherwise drop it."""
    return bool(_REFINEMENT.search(key.partition("=")[0]))


def as_mapping(curve: Any) -> Any:
    """A bare function, or each in a list, as {function: ...}."""
    if isinstance(curve, list):
        return [as_mapping(each) for each in curve]
    return {"function": curve} if callable(curve) else curve


def drop_replaced(inherited: Data, stated: Data, path: KeyPath) -> list[str]:
    """Drop the inherited keys that the stated ones replace, and return them."""
    if is_model(path):
        return _drop_from_model(inherited, stated)
    curve = path[:-1] if path and isinstance(path[-1], int) else path
    if not (curve and curve[-1] in CURVES and is_model(curve[:-1])):
        return []
    given = {key for key, value in stated.items() if value is not None}
    kept = set(inherited)
    for form in ALPHA_FORMS if curve[-1] == "alpha" else ():
        kept &= set(form) if given.intersection(form) else kept
    if given & {"knots", "function"}:
        kept = set()
    if "tolerance" in given and "knots" in kept:  # it is too late for one, so this gets it refused
        kept -= {"over"}
    if str(stated.get("interpolation")).lower() == "linear":
        kept -= {"slopes", "tolerance"}
    return _drop(inherited, [*inherited.keys() - kept])


def _drop_from_model(inherited: Data, stated: Data) -> list[str]:
    if stated.get("price") == OWN_KNOTS and _is_curve(inherited.get("price")):
        del stated["price"]
    replaced: list[str] = []
    for name, kind in CURVES.items():
        if _is_curve(stated.get(name)) and not _is_curve(inherited.get(name)):
            replaced += kind.in_place_of
        # Only a name replaces a price's knots, since beta alone does not say which price is meant.
        if name != "price" and any(stated.get(key) is not None for key in kind.in_place_of):
            replaced.append(name)
    if any(isinstance(stated.get(key), list) for key in CLASS_LISTS) or "K_R" in stated:
        return _drop(inherited, replaced)
    with _keeping_classes(inherited):
        return _drop(inherited, replaced)


def drop_unused(model: Data, reasons: dict[str, str], places: Places) -> list[str]:
    """Drop the keys that stand beside the knots that replace them, with a warning for each."""
    with _keeping_classes(model):
        dropped = _drop(model, [*reasons])
    for key in dropped:
        places.warn(("model", key), f"has no effect: {reasons[key]}")
    return dropped


@contextmanager
def _keeping_classes(model: Data) -> Iterator[None]:
    """If the only list that counted the classes is dropped, another key takes that over."""
    before = class_count(model)
    yield
    if before > class_count(model):
        for key in [key for key in ("K_R", "R0") if model.get(key) is not None][:1]:
            model[key] = [model[key]] * before


def class_count(model: Data) -> int:
    return max((len(model[x]) for x in CLASS_LISTS if isinstance(model.get(x), list)), default=1)


def _is_curve(value: Any) -> bool:
    return isinstance(value, dict | list)


def _drop(data: Data, keys: list[str]) -> list[str]:
    return [key for key in keys if data.pop(key, None) is not None]

"""Keys: the names of a model's single values, such as q_m, K_R[0] or alpha.through[1][1]."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from fairsurge._readers.messages import suggestion
from fairsurge._readers.places import KeyPath, path_text
from fairsurge._spec.sections.curves import CURVES, OWN_KNOTS
from fairsurge._spec.sections.model import PER_CLASS, Model, replaced_by_knots
from fairsurge._spec.spec import Spec

_SINGLE = [x for x in Model.model_fields if x not in ("alpha", "service", "dropout", "demand")]


def split(key: str) -> KeyPath:
    """alpha.shape[0] as ("alpha", "shape", 0)."""
    steps = re.findall(r"\[(\d{1,9})\]|([^.[]+|\[)", key)
    return tuple(word or int(index) for index, word in steps) or (key,)


def flatten(value: Any, path: KeyPath = ()) -> Iterator[tuple[str, Any]]:
    """Each single value in nested mappings and lists, with its key."""
    if isinstance(value, Mapping | list | tuple):
        for step, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from flatten(item, (*path, step))
    else:
        yield path_text(path), value


def given(model: Model) -> dict[str, Any]:
    """The values that the model states, defaults included."""
    nested = {name: getattr(model, name) for name in _SINGLE} | {"alpha": dict(model.alpha)}
    named = {"price": OWN_KNOTS} if "price" in model.knotted else {}
    for key, curve in model.knotted.items():
        nested[key] = {"knots": curve.knots, "slopes": curve.slopes}
    if model.alpha.shape is not None:
        nested["alpha"]["end"] = model.alpha.end or 0.0
    if model.demand:
        nested["demand"] = {x: getattr(model.demand, x) for x in ("scale", "scale_R", "window")}
    return named | {key: value for key, value in flatten(nested) if value is not None}


def available(model: Model) -> list[str]:
    """Every key that can be varied in this model."""
    functions = tuple(f"{key}." for key, curve in model.knotted.items() if curve.over)
    nested = [key for key in given(model) if "." in key and not key.startswith(functions)]
    start = ["alpha.start"] if model.alpha.shape is not None else []
    per_class = [f"{name}[{i}]" for name in PER_CLASS for i in range(model.classes)]
    return list(dict.fromkeys(_SINGLE + start + nested + per_class))


def check(spec: Spec, varied: Mapping[str, KeyPath]) -> None:
    """Refuse keys that cannot be varied together. Each comes with the path that names it."""
    known, unused = set(available(spec.model)), replaced(spec.model, varied)
    for key, where in varied.items():
        if key not in known:
            raise spec.error(where, f"the model has no key {key}; {hint(spec.model, key)}")
        if reason := unused.get(name := key.partition("[")[0]):
            curve = next(curve for curve, kind in CURVES.items() if name in kind.in_place_of)
            raise spec.error(where, f"{reason}; {_curve_hint(spec.model, curve)}")


def replaced(model: Model, varied: Collection[str] = ()) -> dict[str, str]:
    """The keys that the model's knots leave without a use, each with the reason."""
    return replaced_by_knots({key.partition("[")[0] for key in model.knotted}, varied)


def hint(model: Model, key: str) -> str:
    """What to do about a key that the model does not have."""
    known, name = available(model), split(key)[0]
    if name in PER_CLASS:
        return f"its last class is {name}[{model.classes - 1}]. A list under `model` adds classes"
    if name == "demand" and model.demand is None:
        return "state a trace under model.demand first"
    if name in CURVES and (name != "alpha" or model.alpha.knots):
        return _curve_hint(model, str(name), key)
    if name == "alpha":
        own = ", ".join(other for other in known if other.startswith("alpha."))
        return f"its α has {own}. To vary another form or degree, state it under model.alpha"
    return suggestion(key, known)


def _curve_hint(model: Model, name: str, key: str = "") -> str:
    own = [each for each in model.knotted if each.partition("[")[0] == name]
    if not own:
        return f"to vary knots, first state them as model.{name}: {{knots: [[0, 0], ...]}}"
    curve = next((each for each in own if key.startswith(each)), own[-1])
    knots, kind = model.knotted[curve], CURVES[name]
    if knots.over:
        return f"`{curve}` comes from a function, so none of its keys can vary; give it by knots"
    classes = "all classes share one curve, and " * (curve == "dropout" and model.classes > 1)
    classes += f"the last class is {own[-1]}, and " * ("[" in curve)
    return (
        f"{classes}you can vary {curve}.knots[i][0] ({kind.x}) and {curve}.knots[i][1] ({kind.y}) "
        f"for i from 0 to {len(knots.knots or ()) - 1}. "
        "The number of knots and their interpolation are those under `model`"
    )


def value(model: Model, key: str) -> Any:
    """The key's value, or None if it is not given. K_R is a tuple if the model lists classes."""
    if key in PER_CLASS:
        return getattr(model, key)
    values = given(model)
    return values.get(key, values.get(key.partition("[")[0]))

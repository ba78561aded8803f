"""Keys: the names of a model's single values, such as q_m, K_R[0] or alpha.through[1][1]."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from fairsurge._readers.messages import suggestion
from fairsurge._readers.places import KeyPath, path_text
from fairsurge._spec.sections.model import PER_CLASS, Model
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
    for key, curve in model.knotted.items():
        nested[key] = {"knots": curve.knots, "slopes": curve.slopes}
    if model.alpha.shape is not None:
        nested["alpha"]["end"] = model.alpha.end or 0.0
    if model.demand:
        nested["demand"] = {x: getattr(model.demand, x) for x in ("scale", "scale_R", "window")}
    return {key: value for key, value in flatten(nested) if value is not None}


def available(model: Model) -> list[str]:
    """Every key that can be varied in this model."""
    nested = [key for key in given(model) if "." in key]
    start = ["alpha.start"] if model.alpha.shape is not None else []
    per_class = [f"{name}[{i}]" for name in PER_CLASS for i in range(model.classes)]
    return list(dict.fromkeys(_SINGLE + start + nested + per_class))


def check(spec: Spec, key: str, where: KeyPath) -> None:
    """Refuse a key that the model does not have. `where` is the path that names the key."""
    if key not in available(spec.model):
        raise spec.error(where, f"the model has no key {key}; {hint(spec.model, key)}")


def hint(model: Model, key: str) -> str:
    """What to do about a key that the model does not have."""
    known, name = available(model), split(key)[0]
    if name in PER_CLASS:
        return f"its last class is {name}[{model.classes - 1}]. A list under `model` adds classes"
    if name == "demand" and model.demand is None:
        return "state a trace under model.demand first"
    if name == "alpha":
        own = ", ".join(other for other in known if other.startswith("alpha."))
        return f"its α has {own}. To vary another form or degree, state it under model.alpha"
    return suggestion(key, known)


def value(model: Model, key: str) -> Any:
    """The key's value, or None if it is not given. K_R is a tuple if the model lists classes."""
    if key in PER_CLASS:
        return getattr(model, key)
    values = given(model)
    return values.get(key, values.get(key.partition("[")[0]))

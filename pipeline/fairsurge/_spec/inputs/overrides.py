"""Single keys that are set from outside: by --set, or by a study."""

from typing import Any

from fairsurge._readers import yaml_file
from fairsurge._readers.places import OVERRIDE, KeyPath, Place, Places, path_text
from fairsurge._spec.inputs import forms
from fairsurge._spec.inputs.forms import Data
from fairsurge._spec.inputs.merging import LOGS, SWEEPS, drop_other_source, overlay, plain, section
from fairsurge._spec.keys import split
from fairsurge._spec.sections.curves import CURVES, EXAMPLE
from fairsurge._spec.sections.model import CLASS_LISTS, PER_CLASS

# The keys of these mappings are whole model keys, dots included.
_KEYED_BY_MODEL_KEY = {
    ("design", "levers"),
    *((*sweep, "grid") for sweep in SWEEPS),
    *((*sweep, "sample", "ranges") for sweep in SWEEPS),
}
_RANGE_KEYS = {"from", "to", "count", "spacing"}


def override(data: Data, places: Places, assignment: str, sections: set[str]) -> KeyPath:
    """Apply one `--set KEY=VALUE`, and return the path that it set."""
    key, equals, text = (part.strip() for part in assignment.partition("="))
    origin = Place(f"{OVERRIDE}{assignment}")
    if not (key and equals and text):
        raise origin.error("expected KEY=VALUE, such as q_m=50")
    return assign(data, places, path_of(key, sections), yaml_file.parse(text, origin)[0], origin)


def path_of(key: str, sections: set[str]) -> KeyPath:
    """A key is the model's, unless it starts with a section."""
    path = split(key)
    return path if path[0] in sections else ("model", *path)


def assign(data: Data, places: Places, path: KeyPath, value: Any, origin: Place) -> KeyPath:
    """Set the value at `path`, in place. Mappings merge as they do under `extends`."""
    path = _regroup(data, path)
    if len(path) > 1 and path[0] == "model" and path[1] in CLASS_LISTS:
        value = _keep_classes(data.get("model"), path, value)
    if len(path) > 2 and path[0] == "model" and path[1] in CURVES:
        _make_room_for_knots(section(data, ("model",)), path, places, origin)
    node: Any = data
    for depth, step in enumerate(path):
        if isinstance(step, int) and not (isinstance(node, list) and step < len(node)):
            end = f", and the last [{len(node) - 1}]" if isinstance(node, list) and node else ""
            message = f"has no entry [{step}]; the first is [0]{end}"
            raise origin.error(f"{path_text(path[:depth])} {message}")
        if isinstance(step, str) and isinstance(node, list):
            message = f"is a list; name an entry in brackets, from [0] to [{len(node) - 1}]"
            raise origin.error(f"{path_text(path[:depth])} {message}")
        if isinstance(step, str) and not isinstance(node, dict):
            raise origin.error(f"{path_text(path[:depth])} has no key {step}")
        if depth < len(path) - 1:
            if path[: depth + 1] == LOGS and value is not None:
                drop_other_source(node, {"logs": value})
            if isinstance(step, str) and node.get(step) is None:
                node[step], places.known[path[: depth + 1]] = {}, origin
            node = node[step]
    if isinstance(last := path[-1], int):
        node[last] = value
        places.forget(path)
    else:
        overlay(node, {last: value}, path[:-1], places)
    places.mark(path, value, origin)
    return path


def _make_room_for_knots(model: Data, path: KeyPath, places: Places, origin: Place) -> None:
    """price.knots replaces a named price, just as a whole `price` does."""
    name = str(path[1])
    curve = model.get(name)
    if name != "alpha" and not isinstance(curve, dict | list) and path[2:] == ("knots",):
        overlay(model, {name: {}}, ("model",), places)
        places.known["model", name] = origin
    elif name != "alpha" and not isinstance(curve, dict | list):
        raise origin.error(f"`{name}` has no knots yet; set them all, as in {name}.knots={EXAMPLE}")
    elif isinstance(curve, list) and isinstance(path[2], str):
        raise origin.error(f"each class has a curve of its own; name one, as in {name}[0].knots")


def _regroup(data: Data, path: KeyPath) -> KeyPath:
    """Join the steps that make up one key, as in sweep.grid.alpha.shape[0].count."""
    node: Any = data
    for depth, step in enumerate(path):
        if not isinstance(node, dict):
            break
        for end in range(len(path), depth + 1, -1):
            if (key := path_text(path[depth:end])) in node:
                return (*path[:depth], key, *path[end:])
        if path[:depth] == LOGS and [type(x) for x in path[depth : depth + 2]] == [str, int]:
            return (*LOGS, path_text(path[depth : depth + 2]), *path[depth + 2 :])
        is_of_curve = step == "price" and path[depth + 1 : depth + 2] in (("knots",), ("slopes",))
        if path[:depth] in _KEYED_BY_MODEL_KEY and (step not in node or is_of_curve):
            end = len(path) - (path[-1] in _RANGE_KEYS)
            return (*path[:depth], path_text(path[depth:end]), *path[end:])
        node = {} if node.get(step) is None else node[step]
    return path


def _keep_classes(model: Any, path: KeyPath, value: Any) -> Any:
    """As in a sweep, K_R means every class and K_R[i] one, however the model writes K_R."""
    if not isinstance(model, dict):
        return value
    name, classes = str(path[1]), forms.class_count(model)
    lists = [key for key in CLASS_LISTS if isinstance(model.get(key), list)]
    shared = model.get(name, PER_CLASS.get(name))
    is_of_one = len(path) > 2 and (isinstance(path[2], int) or name != "dropout")
    if is_of_one and name not in lists and (shared is not None or name != "dropout"):
        model[name] = [plain(shared) for _ in range(classes)]
    if len(path) == 2 and lists == [name] and isinstance(value, int | float | dict):
        return [plain(value) for _ in range(classes)]
    return value

"""Lay one spec over another: `extends`, and single keys set from outside."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from fairsurge._errors import SpecError
from fairsurge._readers import yaml_file
from fairsurge._readers.limits import YAML_DEPTH
from fairsurge._readers.messages import shown
from fairsurge._readers.places import KeyPath, Place, Places, path_text
from fairsurge._spec import limits
from fairsurge._spec.keys import split
from fairsurge._spec.sections.demand import DEMAND
from fairsurge._spec.sections.model import ALPHA_FORMS, PER_CLASS
from fairsurge._spec.sections.rates import TraceColumns

Data = dict[str, Any]

SWEEPS = (("sweep",), ("design", "fresh"))  # where a spec can have one
TRACE, LOGS = (*DEMAND, "trace"), (*DEMAND, "logs")
_ALPHA = ("model", "alpha")
# What each source of demand takes the place of, where that is inherited.
_REPLACED_BY = {"logs": ("trace", "interpolation"), "trace": ("logs", "bin", "after")}
# A table is one value, also where it is written as a mapping of columns.
_TABLES = {TRACE, *((*sweep, "cases") for sweep in SWEEPS)}
# The keys of these mappings are whole model keys, dots included.
_KEYED_BY_MODEL_KEY = {
    ("design", "levers"),
    *((*sweep, "grid") for sweep in SWEEPS),
    *((*sweep, "sample", "ranges") for sweep in SWEEPS),
}
_RANGE_KEYS = {"from", "to", "count", "spacing"}


def gather(source: Any, chain: tuple[Path, ...] = ()) -> tuple[Data, Places]:
    """The spec's data, with all that it extends beneath it."""
    if isinstance(source, Mapping):
        data, places = plain(source), Places()
        places.mark((), data, Place("spec"))
    elif isinstance(source, str | os.PathLike):
        chain = (*chain, Path(source))
        data, places = yaml_file.read(chain[-1], depth=len(chain))
    else:
        raise SpecError(f"a spec is a path or a mapping, got {shown(source)}")
    if not isinstance(data, dict):
        raise places.error((), f"expected a mapping with a `model` section, got {shown(data)}")
    if (parent := data.pop("extends", None)) is None:
        return data, places

    path = existing_file(parent, ("extends",), places)
    if any(path.samefile(earlier) for earlier in chain):
        raise places.error(("extends",), f"circular: {' -> '.join(map(str, (*chain, path)))}")
    if len(chain) >= limits.EXTENDS_DEPTH:
        raise places.error(("extends",), f"more than the limit of {limits.EXTENDS_DEPTH} files")
    base, base_places = gather(path, chain)
    _overlay(base, data, (), base_places)
    return base, Places(base_places.known | places.known)


def section(data: Data, path: KeyPath) -> Data:
    """The mapping at `path`, or an empty one. What else stands there is refused later."""
    for step in path:
        data = inner if isinstance(inner := data.get(str(step)), dict) else {}
    return data


def existing_file(name: Any, key: KeyPath, places: Places) -> Path:
    """The file that the key names, relative to the spec file that has the key."""
    if not isinstance(name, str):
        raise places.error(key, f"expected the path of a file, got {shown(name)}")
    # A spec written on Windows should work elsewhere too.
    paths = [places.path(key, spelling) for spelling in (name, name.replace("\\", "/"))]
    with suppress(OSError, StopIteration):
        return next(path for path in paths if path.is_file())
    raise places.error(key, f"there is no file {paths[0]}")


def is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and hasattr(value, "iloc")


def plain(value: Any, depth: int = 0) -> Any:
    """A copy made of dicts, lists and scalars, of what may hold arrays, frames and paths.

    Measured demand can be large, so its frames and checked columns stay as they are.
    """
    if isinstance(value, TraceColumns):
        return value
    if depth > YAML_DEPTH:
        raise SpecError(f"spec: nested deeper than the limit of {YAML_DEPTH} levels")
    if is_frame(value):
        value = value.to_dict("list")
    if hasattr(value, "tolist"):
        is_time = getattr(getattr(value, "dtype", None), "kind", "") == "M"
        value = (value.astype(str) if is_time else value).tolist()
    if isinstance(value, Mapping):
        return {
            str(key): item if is_frame(item) and _is_demand(key) else plain(item, depth + 1)
            for key, item in value.items()
        }
    if isinstance(value, list | tuple | range):
        are_scalars = set(map(type, value)) <= {float, int, str}
        return list(value) if are_scalars else [plain(item, depth + 1) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _is_demand(key: Any) -> bool:
    return str(key).rpartition(".")[2].partition("[")[0] in ("file", "trace", "K_U", "K_R")


def _overlay(base: Data, top: Data, path: KeyPath, places: Places) -> None:
    if path == _ALPHA:
        _drop_other_forms(base, top)
    if path == DEMAND:
        _drop_other_source(base, top)
    for key, value in top.items():
        here, inherited = (*path, key), base.get(key)
        if isinstance(value, dict) and isinstance(inherited, dict) and here not in _TABLES:
            _overlay(inherited, value, here, places)
        elif value is None and key in base:
            del base[key]
        else:
            base[key] = value
        if isinstance(inherited, dict | list) and base.get(key) is not inherited:
            places.forget(here)


def _drop_other_forms(inherited: Data, alpha: Data) -> None:
    for form in ALPHA_FORMS:
        if any(alpha.get(key) is not None for key in form):
            for other in inherited.keys() - set(form):
                del inherited[other]


def _drop_other_source(inherited: Data, demand: Data) -> None:
    for source, replaced in _REPLACED_BY.items():
        if demand.get(source) is not None:
            # Calm rates beside a trace are that trace's own.
            has_rates = "trace" in inherited and isinstance(inherited.get("calm"), dict)
            for key in (*replaced, *("calm",) * has_rates):
                inherited.pop(key, None)


def override(data: Data, places: Places, assignment: str, sections: set[str]) -> KeyPath:
    """Apply one `--set KEY=VALUE`, and return the path that it set."""
    key, equals, text = (part.strip() for part in assignment.partition("="))
    origin = Place(f"--set {assignment}")
    if not (key and equals and text):
        raise origin.error("expected KEY=VALUE, such as q_m=50")
    path = split(key)
    path = path if path[0] in sections else ("model", *path)
    return assign(data, places, path, yaml_file.parse(text, origin)[0], origin)


def assign(data: Data, places: Places, path: KeyPath, value: Any, origin: Place) -> KeyPath:
    """Set the value at `path`, in place. Mappings merge as they do under `extends`."""
    path = _regroup(data, path)
    if len(path) > 1 and path[0] == "model" and path[1] in PER_CLASS:
        value = _keep_classes(data.get("model"), path, value)
    node: Any = data
    for depth, step in enumerate(path):
        if isinstance(step, int) and not (isinstance(node, list) and step < len(node)):
            raise origin.error(f"{path_text(path[:depth])} has no entry [{step}]; the first is [0]")
        if isinstance(step, str) and not isinstance(node, dict):
            raise origin.error(f"{path_text(path[:depth])} has no key {step}")
        if depth < len(path) - 1:
            if path[: depth + 1] == LOGS and value is not None:
                _drop_other_source(node, {"logs": value})
            if isinstance(step, str) and node.get(step) is None:
                node[step], places.known[path[: depth + 1]] = {}, origin
            node = node[step]
    if isinstance(last := path[-1], int):
        node[last] = value
        places.forget(path)
    else:
        _overlay(node, {last: value}, path[:-1], places)
    places.mark(path, value, origin)
    return path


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
        if path[:depth] in _KEYED_BY_MODEL_KEY and step not in node:
            end = len(path) - (path[-1] in _RANGE_KEYS)
            return (*path[:depth], path_text(path[depth:end]), *path[end:])
        node = {} if node.get(step) is None else node[step]
    return path


def _keep_classes(model: Any, path: KeyPath, value: Any) -> Any:
    """As in a sweep, K_R means every class and K_R[i] one, however the model writes K_R."""
    if not isinstance(model, dict):
        return value
    name = str(path[1])
    lists = [model[key] for key in PER_CLASS if isinstance(model.get(key), list)]
    if len(path) > 2 and not isinstance(model.get(name), list):
        model[name] = [model.get(name, PER_CLASS[name])] * max(map(len, lists), default=1)
    is_only_list = len(lists) == 1 and isinstance(model.get(name), list)
    if len(path) == 2 and is_only_list and isinstance(value, int | float):
        return [value] * len(lists[0])
    return value

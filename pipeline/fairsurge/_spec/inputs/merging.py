"""Gather a spec's data, and lay it over the spec that it extends."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from fairsurge._errors import SpecError, refuse_tracer
from fairsurge._paths import local_path
from fairsurge._readers import yaml_file
from fairsurge._readers.limits import YAML_DEPTH
from fairsurge._readers.messages import shown
from fairsurge._readers.places import KeyPath, Place, Places
from fairsurge._spec import limits
from fairsurge._spec.inputs import forms
from fairsurge._spec.inputs.forms import Data
from fairsurge._spec.inputs.stated import Stated, StatedSpec
from fairsurge._spec.sections.curves import CURVES
from fairsurge._spec.sections.demand import DEMAND
from fairsurge._spec.sections.rates import TraceColumns

SWEEPS = (("sweep",), ("design", "fresh"))  # where a spec can have one
TRACE, LOGS = (*DEMAND, "trace"), (*DEMAND, "logs")
# What each source of demand takes the place of, where that is inherited.
_REPLACED_BY = {"logs": ("trace", "interpolation"), "trace": ("logs", "bin", "after")}
# A table is one value, also where it is written as a mapping of columns.
_TABLES = {TRACE, *((*sweep, "cases") for sweep in SWEEPS)}


def gather(source: Any, chain: tuple[Path, ...] = ()) -> tuple[Data, Places]:
    """The spec's data, with all that it extends beneath it."""
    if isinstance(source, StatedSpec):
        return source._gathered()
    if isinstance(source, Mapping):
        data, places = plain(source), Places()
        places.mark((), data, Place("spec"))
    elif isinstance(source, str | os.PathLike):
        chain = (*chain, local_path(source, keep_relative=True))
        data, places = yaml_file.read(chain[-1], depth=len(chain))
    else:
        raise SpecError(f"a spec is a path or a mapping, or a Spec or a Model, got {shown(source)}")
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
    overlay(base, data, (), base_places)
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

    Records and measured demand can be large, so their frames and checked columns stay as they are.
    """
    if isinstance(value, TraceColumns):
        return value
    if isinstance(value, Stated):
        return value.to_dict()
    if depth > YAML_DEPTH:
        raise SpecError(f"spec: nested deeper than the limit of {YAML_DEPTH} levels")
    refuse_tracer(value)
    if is_frame(value):
        value = value.to_dict("list")
    if hasattr(value, "dims") and hasattr(value, "to_numpy"):  # xarray's arrays have no tolist
        value = value.to_numpy()
    if hasattr(value, "tolist"):
        is_time = getattr(getattr(value, "dtype", None), "kind", "") == "M"
        value = (value.astype(str) if is_time else value).tolist()
    if isinstance(value, Mapping):
        return {str(key): _entry(str(key), item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        are_scalars = set(map(type, value)) <= {float, int, str}
        return list(value) if are_scalars else [plain(item, depth + 1) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _entry(key: str, value: Any, depth: int) -> Any:
    name = key.rpartition(".")[2].partition("[")[0]
    if is_frame(value) and name in ("file", "trace", "K_U", "K_R", "log", "intervals"):
        return value
    return forms.as_mapping(plain(value, depth)) if name in CURVES else plain(value, depth)


def overlay(base: Data, top: Data, path: KeyPath, places: Places) -> None:
    for key in forms.drop_replaced(base, top, path):
        places.forget((*path, key))
    if path == DEMAND:
        drop_other_source(base, top)
    for key, value in top.items():
        here, inherited = (*path, key), base.get(key)
        if isinstance(value, dict) and isinstance(inherited, dict) and here not in _TABLES:
            overlay(inherited, value, here, places)
        elif value is None and key in base:
            del base[key]
        else:
            base[key] = value
        if isinstance(inherited, dict | list) and base.get(key) is not inherited:
            places.forget(here)


def drop_other_source(inherited: Data, demand: Data) -> None:
    for source, replaced in _REPLACED_BY.items():
        if demand.get(source) is not None:
            # Calm rates beside a trace are that trace's own.
            has_rates = "trace" in inherited and isinstance(inherited.get("calm"), dict)
            for key in (*replaced, *("calm",) * has_rates):
                inherited.pop(key, None)

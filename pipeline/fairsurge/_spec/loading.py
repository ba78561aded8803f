"""The way from a path or a mapping to a Spec."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from fairsurge._errors import SpecError
from fairsurge._spec import cases, checks, demand_warnings, keys, merging, trace
from fairsurge._spec.base import KeyPath
from fairsurge._spec.demand import DEMAND
from fairsurge._spec.merging import Data
from fairsurge._spec.model import Model
from fairsurge._spec.places import Place, Places, path_text
from fairsurge._spec.problems import blaming, problems
from fairsurge._spec.spec import Spec

Source = str | os.PathLike[str] | Mapping[str, Any] | Spec

_PROBLEMS_SHOWN = 10


def load(source: Source, overrides: Sequence[str] = ()) -> Spec:
    """Read and validate a spec. Each override is a `KEY=VALUE`, as given to --set."""
    if isinstance(source, Spec) and not overrides:
        return source
    data, places = merging.gather(source.unloaded() if isinstance(source, Spec) else source)
    paths = [merging.override(data, places, text, set(Spec.model_fields)) for text in overrides]
    written = dict(_section(data, DEMAND))
    spec = _validated(data, places)
    demand_warnings.warn(written, checks.outline(spec), places)
    checks.warn(spec, [path_text(path[1:]) for path in paths if path[0] == "model"])
    return spec


def changed(data: Data, places: Places, changes: Mapping[str, Any]) -> Spec:
    for key, value in merging.plain(changes).items():
        merging.assign(data, places, ("model", *keys.split(key)), value, Place("spec"))
    return _validated(data, places)


def _validated(data: Data, places: Places) -> Spec:
    if "model" not in data and "alpha" in data:
        raise places.error(("alpha",), "the model's keys belong under `model:`")
    try:
        _inline_tables(data, places)
        spec = Spec.model_validate(data, context=places)
    except SpecError:
        raise
    except ValueError as error:
        found = problems(error)[:_PROBLEMS_SHOWN]
        raise SpecError("\n".join(places.describe(*problem) for problem in found)) from None
    checks.check(spec)
    return spec


def _inline_tables(data: Data, places: Places) -> None:
    """Replace logs, the trace and the cases by columns, so that the spec needs no other file."""
    demand = _section(data, DEMAND)
    if demand.get("logs") is not None:
        from fairsurge._spec.logs import to_trace  # only logs need pyarrow

        to_trace.inline(data["model"], places)
    elif demand.get("trace") is not None:
        trace.inline(demand, places)
    for path in merging.SWEEPS:
        if (sweep := _section(data, path)).get("cases") is not None:
            with blaming("model"):
                model = Model.model_validate(data.get("model"))
            sweep["cases"] = cases.read(sweep["cases"], (*path, "cases"), model, places)


def _section(data: Data, path: KeyPath) -> Data:
    """The mapping at `path`, or an empty one. What else stands there is refused later."""
    for step in path:
        data = section if isinstance(section := data.get(str(step)), dict) else {}
    return data

"""The way from a path or a mapping to a Spec."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from fairsurge._errors import SpecError
from fairsurge._spec import checks, keys, merging, tables
from fairsurge._spec.merging import Data
from fairsurge._spec.places import Place, Places, path_text
from fairsurge._spec.problems import problems
from fairsurge._spec.spec import Spec

Source = str | os.PathLike[str] | Mapping[str, Any] | Spec

_PROBLEMS_SHOWN = 10


def load(source: Source, overrides: Sequence[str] = ()) -> Spec:
    """Read and validate a spec. Each override is a `KEY=VALUE`, as given to --set."""
    if isinstance(source, Spec) and not overrides:
        return source
    data, places = merging.gather(source.resolved() if isinstance(source, Spec) else source)
    paths = [merging.override(data, places, text, set(Spec.model_fields)) for text in overrides]
    spec = _validated(data, places)
    checks.warn(spec)
    for path in paths:
        if path[0] == "model" and spec.sweep and path_text(path[1:]) in spec.sweep.swept:
            spec.warn(path, "has no effect on the sweep, which varies this key")
    return spec


def changed(data: Data, places: Places, changes: Mapping[str, Any]) -> Spec:
    for key, value in merging.plain(changes).items():
        value = None if key == "q_ad" and value == float("inf") else value
        merging.assign(data, places, ("model", *keys.split(key)), value, Place("spec"))
    return _validated(data, places)


def _validated(data: Data, places: Places) -> Spec:
    if "model" not in data and "alpha" in data:
        raise places.error(("alpha",), "the model's keys belong under `model:`")
    try:
        tables.inline(data, places)
        spec = Spec.model_validate(data, context=places)
    except ValidationError as error:
        found = problems(error)[:_PROBLEMS_SHOWN]
        raise SpecError("\n".join(places.describe(*problem) for problem in found)) from None
    checks.check(spec)
    return spec

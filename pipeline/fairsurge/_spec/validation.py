"""From gathered data to a checked Spec."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from fairsurge._errors import SpecError
from fairsurge._readers.places import Place, Places
from fairsurge._spec import checks, keys
from fairsurge._spec.inputs import cases, draws, forms, knot_tables, merging, trace
from fairsurge._spec.inputs.merging import Data
from fairsurge._spec.inputs.overrides import assign
from fairsurge._spec.sections.demand import DEMAND
from fairsurge._spec.sections.model import Model, replaced_by_knots
from fairsurge._spec.sections.problems import blaming, problems
from fairsurge._spec.spec import Spec

_PROBLEMS_SHOWN = 10


def with_model(spec: Spec, changes: Mapping[str, Any]) -> Spec:
    """The spec with other values for some model keys, validated again.

    An `analysis` section is left out if it varies a key that the changes have taken away.
    """
    data, places = spec.unloaded(), Places(dict(spec.places.known))
    data.pop("analysis", None)
    changes = merging.plain(changes)
    for key in sorted(changes, key=forms.refines_knots):
        assign(data, places, ("model", *keys.split(key)), changes[key], Place("spec"))
    changed = validated(data, places)
    stated = {str(keys.split(key)[0]) for key, value in changes.items() if value is not None}
    unused = keys.replaced(changed.model, checks.swept_keys(changed))
    unused |= replaced_by_knots(stated & {"service", "dropout"}, ())  # a later key has undone them
    for key in filter(stated.__contains__, unused):
        raise changed.error(("model", key), f"{unused[key]}; give the curve in one form")
    with suppress(SpecError):
        keys.check(changed, dict(checks.analysed(spec)))
        return changed.model_copy(update={"analysis": spec.analysis})
    return changed


def validated(data: Data, places: Places) -> Spec:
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
    """Replace logs and tables by their numbers, so that the spec needs no other file."""
    knot_tables.inline(data, places)
    demand = merging.section(data, DEMAND)
    if demand.get("logs") is not None:
        from fairsurge._spec.inputs.logs import to_trace  # only logs need pyarrow

        to_trace.inline(data["model"], places)
    elif demand.get("trace") is not None:
        trace.inline(demand, places)
    draws.inline(data, places, validated)
    for path in merging.SWEEPS:
        if (sweep := merging.section(data, path)).get("cases") is not None:
            with blaming("model"):
                model = Model.model_validate(data.get("model"))
            sweep["cases"] = cases.read(sweep["cases"], (*path, "cases"), model, places)

"""A spec as typed objects, with the same keys as in YAML.

`Spec`, `Model` and the sections are frozen objects. Their entries, such as `Range` and `Limit`,
are typed dicts: write `Limit(max=175)` or `{"max": 175}`, and a type checker reads both.
"""

import json
from typing import Any

from fairsurge._init import SCHEMA as _SCHEMA
from fairsurge._objects.analysis import Analysis, Bifurcation, Collapse, Inverse, Plane
from fairsurge._objects.curves import Alpha, Curve
from fairsurge._objects.demand import Demand, Log
from fairsurge._objects.design import Design
from fairsurge._objects.design_entries import (
    Condition,
    Family,
    FixedPointBounds,
    FreeForm,
    Limit,
    NoisyLimit,
    Objective,
)
from fairsurge._objects.fit import Fit
from fairsurge._objects.model import Model
from fairsurge._objects.spec import Population, Solver, Spec
from fairsurge._objects.sweep import Sample, Sweep
from fairsurge._objects.values import Range, Span

__all__ = [
    "Alpha",
    "Analysis",
    "Bifurcation",
    "Collapse",
    "Condition",
    "Curve",
    "Demand",
    "Design",
    "Family",
    "Fit",
    "FixedPointBounds",
    "FreeForm",
    "Inverse",
    "Limit",
    "Log",
    "Model",
    "NoisyLimit",
    "Objective",
    "Plane",
    "Population",
    "Range",
    "Sample",
    "Solver",
    "Span",
    "Spec",
    "Sweep",
    "json_schema",
]


def json_schema() -> dict[str, Any]:
    """Give the JSON Schema with which editors complete and check YAML specs.

    Returns:
        The schema, in draft 7. `init` writes the same as spec.schema.json.

    Examples:
        >>> schema = fairsurge.specs.json_schema()
        >>> schema["definitions"]["Model"]["properties"]["mu_star"]["description"]
        'The highest service rate.'
    """
    return json.loads(_SCHEMA.read_bytes())

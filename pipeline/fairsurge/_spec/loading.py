"""The way from a path or a mapping to a Spec."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from fairsurge._readers.places import path_text
from fairsurge._spec import checks, demand_warnings
from fairsurge._spec.inputs import merging
from fairsurge._spec.sections.demand import DEMAND
from fairsurge._spec.spec import Spec
from fairsurge._spec.study_models import StudyModels
from fairsurge._spec.validation import validated

SpecLike = str | os.PathLike[str] | Mapping[str, Any] | Spec


def load(source: SpecLike, overrides: Sequence[str] = ()) -> Spec:
    """Read and validate a spec. Each override is a `KEY=VALUE`, as given to --set."""
    if isinstance(source, Spec) and not overrides:
        return source
    data, places = merging.gather(source.unloaded() if isinstance(source, Spec) else source)
    paths = [merging.override(data, places, text, set(Spec.model_fields)) for text in overrides]
    written = dict(merging.section(data, DEMAND))
    spec = validated(data, places)
    if spec.design:
        StudyModels(spec)  # refuses a study that does not fit the model
    demand_warnings.warn(written, checks.outline(spec), places)
    checks.warn(spec, [path_text(path[1:]) for path in paths if path[0] == "model"])
    return spec

"""The way from a path or a mapping to a Spec."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from fairsurge._errors import SpecError
from fairsurge._paths import PathArgument
from fairsurge._readers.places import OVERRIDE, KeyPath, Places, after, path_text
from fairsurge._spec import checks, demand_warnings, keys
from fairsurge._spec.functions import reach, to_knots
from fairsurge._spec.inputs import forms, merging
from fairsurge._spec.inputs.forms import Data
from fairsurge._spec.inputs.overrides import override
from fairsurge._spec.inputs.stated import StatedSpec
from fairsurge._spec.sections.demand import DEMAND
from fairsurge._spec.spec import Spec
from fairsurge._spec.study_models import StudyModels
from fairsurge._spec.validation import validated
from fairsurge._spec.values import Columns

SpecLike = PathArgument | Mapping[str, Any] | Spec | StatedSpec


def load(source: SpecLike, overrides: Sequence[str] = (), evaluated: Columns | None = None) -> Spec:
    """Read and validate a spec. Each override is a `KEY=VALUE`, as given to --set.

    `evaluated` holds values that the caller will give to model keys, for functions to cover.
    """
    if isinstance(source, Spec) and not overrides:
        if evaluated:
            reach.warn(source, evaluated)
        return source
    data, places, paths = gathered(source, overrides)
    try:
        return checked(data, places, paths, evaluated)
    except SpecError as error:
        if data.get("fit") is None or ": model" not in str(error):
            if overrides and OVERRIDE not in str(error) and not _fails_alike(source, error):
                raise SpecError(f"{error}{after([OVERRIDE + x for x in overrides])}") from None
            raise
        hint = "For keys that `fit` is to estimate, run `fairsurge fit` and use the spec it writes."
        raise SpecError(f"{error}\n{hint}") from None


def _fails_alike(source: SpecLike, error: SpecError) -> bool:
    """Whether the spec has that error without its overrides too."""
    try:
        with warnings.catch_warnings(action="ignore"):
            load(source)
    except SpecError as own:
        return str(own) == str(error)
    return False


def gathered(source: SpecLike, overrides: Sequence[str]) -> tuple[Data, Places, list[KeyPath]]:
    """The spec's data before any check, where each key came from, and the keys that were set."""
    data, places = merging.gather(source.unloaded() if isinstance(source, Spec) else source)
    overrides = sorted(overrides, key=forms.refines_knots)
    return data, places, [override(data, places, x, set(Spec.model_fields)) for x in overrides]


def checked(
    data: Data, places: Places, paths: Sequence[KeyPath] = (), evaluated: Columns | None = None
) -> Spec:
    written = dict(merging.section(data, DEMAND))
    to_knots.inline(data, places, evaluated or {})
    spec = validated(data, places)
    if forms.drop_unused(data["model"], keys.replaced(spec.model, checks.swept_keys(spec)), places):
        spec = validated(data, places)
    if spec.design:
        StudyModels(spec)  # refuses a study that does not fit the model
    reach.warn(spec, evaluated or {})
    demand_warnings.warn(written, checks.outline(spec), places)
    checks.warn(spec, [path_text(path[1:]) for path in paths if path[0] == "model"])
    return spec

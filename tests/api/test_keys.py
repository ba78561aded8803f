"""The public objects describe the keys that the loader's own sections define. They must agree."""

import inspect
import re
from dataclasses import is_dataclass
from typing import Literal, get_args, get_origin, is_typeddict

import pytest
from pydantic import TypeAdapter, ValidationError

from fairsurge import specs
from fairsurge._model.prices import PRICES
from fairsurge._objects import fit
from fairsurge._objects.schema import descriptions, keys_of
from fairsurge._spec import spec
from fairsurge._spec.inputs.logs import entry, settings
from fairsurge._spec.sections import (
    alpha,
    analysis,
    base,
    curves,
    demand,
    design,
    families,
    fitted,
    model,
    noisy_limits,
    population,
    ranges,
    sweep,
)
from fairsurge._spec.sections.fit import Fit

TWINS = {
    spec.Spec: specs.Spec,
    spec.Solver: specs.Solver,
    model.Model: specs.Model,
    curves.Knots: specs.Curve,
    alpha.Alpha: specs.Alpha,
    demand.Demand: specs.Demand,
    entry.Log: specs.Log,
    ranges.Interval: specs.Span,
    ranges.Range: specs.Range,
    sweep.Sweep: specs.Sweep,
    sweep.Sample: specs.Sample,
    population.Population: specs.Population,
    design.Design: specs.Design,
    design.Objective: specs.Objective,
    design.Limit: specs.Limit,
    design.Condition: specs.Condition,
    design.FixedPointBounds: specs.FixedPointBounds,
    noisy_limits.NoisyLimit: specs.NoisyLimit,
    families.FreeForm: specs.FreeForm,
    families.Family: specs.Family,
    analysis.Analysis: specs.Analysis,
    analysis.Bifurcation: specs.Bifurcation,
    analysis.Regimes: specs.Plane,
    analysis.Basins: specs.Plane,
    analysis.Inverse: specs.Inverse,
    analysis.Collapse: specs.Collapse,
    Fit: specs.Fit,
    fitted.Fitted: fit.Fitted,
    fitted.FittedKey: fit.FittedKey,
}
each_twin = pytest.mark.parametrize("section", TWINS, ids=lambda section: section.__name__)


def fields(section):
    """The keys of logs are placeholders in Demand, and are defined where logs are read."""
    own = section.model_fields | (settings.Logs.model_fields if section is demand.Demand else {})
    return {field.alias or name: field for name, field in own.items()}


def within(hint):
    yield hint
    for argument in get_args(hint):
        yield from within(argument)


@each_twin
def test_the_keys_are_the_same(section):
    only_for_fits = {"degree"} if section is alpha.Alpha else set()
    assert keys_of(TWINS[section]).keys() == fields(section).keys() | only_for_fits


@each_twin
def test_each_nested_section_has_a_twin_under_the_same_key(section):
    for key, field in fields(section).items():
        nested = [x for x in within(field.annotation) if inspect.isclass(x)]
        for inner in filter(lambda x: issubclass(x, base.Section), nested):
            assert TWINS[inner] in within(keys_of(TWINS[section])[key]), key


@each_twin
def test_each_key_is_described_with_its_true_default(section):
    words = descriptions(TWINS[section])
    assert words.keys() == keys_of(TWINS[section]).keys()
    for key, field in fields(section).items():
        if isinstance(default := field.default, str):
            assert f"`{default}`" in words[key], key
        elif type(default) in (int, float):
            assert re.search(rf"default is {default:g}\.( |$)", words[key]), key


@each_twin
def test_the_choices_are_the_same(section):
    for key, field in fields(section).items():
        hints = within(keys_of(TWINS[section])[key])
        stated = {x for hint in hints if get_origin(hint) is Literal for x in get_args(hint)}
        if not stated or key == "outcomes":
            continue
        checker = TypeAdapter(field.rebuild_annotation())
        for choice in stated:
            checker.validate_python(choice)
        with pytest.raises(ValidationError) as refusal:
            checker.validate_python("?")
        if offered := re.search(r"choose from ([\w, -]+)", str(refusal.value)):
            assert set(offered[1].strip().split(", ")) == stated, key


def test_the_named_prices_are_the_same():
    (names,) = (x for x in within(keys_of(specs.Model)["price"]) if get_origin(x) is Literal)
    assert get_args(names) == tuple(PRICES)


def test_every_public_class_is_held_in_step():
    public = [getattr(specs, name) for name in specs.__all__]
    assert {x for x in public if is_dataclass(x) or is_typeddict(x)} <= set(TWINS.values())

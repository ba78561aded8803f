"""The JSON Schema, against an independent validator."""

import json
import re
from pathlib import Path
from textwrap import dedent

import pytest
from jsonschema import Draft7Validator
from ruamel.yaml import YAML

from fairsurge import SpecError, specs
from fairsurge._init import SCHEMA
from fairsurge._objects.schema import generate
from fairsurge._readers import yaml_file
from fairsurge._readers.places import Place
from fairsurge._spec import load
from support import CASES, CURVES

ROOT = Path(__file__).parents[2]
PUBLISHED = str(ROOT / "sweeps/published.yaml")
VALIDATOR = Draft7Validator(specs.json_schema())
SECTIONS = VALIDATOR.schema["properties"].keys()


def parsed(text):
    return yaml_file.parse(text, Place("example"))[0]


def errors(data):
    return [f"{error.json_path}: {error.message}" for error in VALIDATOR.iter_errors(data)]


def examples():
    """The manual's YAML, but for cluster files and pipelines, which have none of the sections."""
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]:
        for block in re.findall(r"```yaml\n(.*?)^ *```", page.read_text(), re.S | re.M):
            data = parsed(dedent(block))
            if isinstance(data, dict) and data.keys() & SECTIONS:
                yield page.name, data


def test_the_shipped_file_is_current_and_is_a_schema():
    assert SCHEMA.read_text() == generate(), "run: python -m fairsurge._objects.schema"
    Draft7Validator.check_schema(VALIDATOR.schema)


def test_every_key_has_a_description():
    records = [VALIDATOR.schema, *VALIDATOR.schema["definitions"].values()]
    keys = [x for record in records for x in record.get("properties", {}).values()]
    assert len(keys) > 150 and all(x.get("description") or "$ref" in x for x in keys)


def test_the_shipped_specs_pass_as_written_and_as_stored():
    for file in ROOT.glob("sweeps/*.yaml"):
        assert errors(YAML(typ="safe").load(file)) == [], file
        if "\nfit:" not in file.read_text():
            assert errors(load(file).resolved()) == [], file
    assert [x for case in (CASES | CURVES).values() for x in errors({"model": case["model"]})] == []


def test_the_manuals_examples_pass():
    found = list(examples())
    assert len(found) > 20
    assert [(page, errors(data)) for page, data in found if errors(data)] == []


@pytest.mark.parametrize(
    "text",
    [
        "model: {price: Surge, q_n: null, beta: '1e-3', q_ad: none, K_R: [2, 2.5]}",
        "model: {demand: {trace: [{time: '2025-03-03 08:00', K_U: 1}], time_unit: min}}",
        "model: {dropout: [{knots: {p: [0, 1], f: [0, 1]}}, {knots: [[0, 0]]}]}",
        "sweep: {grid: {q_ad: [null, 80], 'K_R[0]': {from: 1, to: 2, count: 2.0}}}",
        "sweep: {cases: [{name: 1, alpha: {through: [[0, 1], [40, 1], [75, 1], [100, 0]]}}]}",
        "design: {objective: {maximize: 'class_exit[0]'}, families: surge, fronts: revenue}",
        "design: {objective: [{maximize: revenue}], price: {knots: 3}, baseline: {price: surge}}",
        "analysis: {critical_burst: 3, basins: {}}",
        "extra_outcomes: [Served_Share]",
    ],
)
@pytest.mark.filterwarnings("ignore::fairsurge.SpecWarning")
def test_a_short_form_that_loads_passes(text):
    load(data := {"extends": PUBLISHED} | parsed(text))
    assert errors(data) == []


@pytest.mark.parametrize(
    "text",
    [
        "modle: {}",
        "model: {mustar: 5}",
        "model: {price: saturate}",
        "model: {K_U: many}",
        "model: {alpha: {thru: [[0, 1]]}}",
        "model: {price: {function: f}}",
        "model: {demand: {logs: {K_U: {file: a.csv, tme: t}}}}",
        "model: {demand: {trace: {time: [0], KU: [1]}}}",
        "sweep: {grid: {qm: [1, 2]}}",
        "sweep: {grid: {K_U: {from: 1, to: 2, cont: 3}}}",
        "sweep: {cases: [{alpha.strat: 1}]}",
        "solver: {max_steps: 1.5}",
        "extra_outcomes: [served]",
        "design: {objective: {maximise: revenue}}",
        "design: {objective: {maximize: revenue}, limits: {revenu: {min: 1}}}",
        "design: {objective: {maximize: revenue}, baseline: {price: surg}}",
        "design: {objective: {maximize: revenue}, conditions: [{points: [{stabel: true}]}]}",
        "population: {run: 10}",
        "fit: {log: a.csv, estimat: [K_R]}",
    ],
)
def test_a_mistake_fails_here_as_it_does_in_loading(text):
    data = {"extends": PUBLISHED} | parsed(text)
    assert errors(data)
    with pytest.raises(SpecError):
        load(data)


def test_the_editors_settings_lead_from_every_spec_to_the_schema(in_a_study):
    for folder in (Path(), ROOT):
        settings = json.loads((folder / ".vscode/settings.json").read_text())
        ((schema, (pattern,)),) = settings["yaml.schemas"].items()
        assert json.loads((folder / schema).read_text()) == VALIDATOR.schema
        assert folder / "sweeps/published.yaml" in folder.glob(pattern)

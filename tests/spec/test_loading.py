"""From YAML, `extends` and --set to a spec, and the messages when that fails."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairsurge import SpecError, SpecWarning
from fairsurge._spec import dump, keys, load, with_model
from fairsurge._spec.build import build
from fairsurge._spec.points import Points
from support import CASES, published

SWEEPS = Path(__file__).parents[2] / "sweeps"
BASE = "extends: published.yaml\n"
EVERYTHING = {
    "model": published(
        K_R=[2, 2.5], demand={"trace": [{"time": 0, "K_U": 1e-7}, {"time": 9, "K_U": 0}]}
    ),
    "sweep": {
        "grid": {"q_ad": [None, 80], "R0[1]": {"from": 1, "to": 9, "count": 3, "spacing": "log"}},
        "cases": [{"name": "1e3", "q_m": 40}, {"name": "null", "price": "surge"}],
        "sample": {"count": 4, "ranges": {"beta": [1e-3, 2e-3]}},
    },
    "solver": {"tolerance": 1e-9},
    "trajectories": {"from": 0, "to": 1, "count": 4},
}


@pytest.mark.parametrize(
    ("file", "case"),
    [("published", "published-saturated"), ("published-text", "text-arrivals-saturated")],
)
def test_shipped_specs_are_the_reference_models(file, case):
    assert load(SWEEPS / f"{file}.yaml") == load({"model": CASES[case]["model"]})


def test_a_spec_survives_json_yaml_and_pickle(write):
    spec = load(EVERYTHING)
    as_json = json.loads(json.dumps(spec.resolved(), allow_nan=False))
    as_yaml = write("copy.yaml", dump(spec.resolved()))
    for copy in (load(as_json), load(as_yaml), pickle.loads(pickle.dumps(spec))):
        assert (copy, copy.digest, hash(copy)) == (spec, spec.digest, hash(spec))


def test_the_digest_follows_values_and_the_order_of_dimensions():
    def digest(grid, **changes):
        return load({"model": published(**changes), "sweep": {"grid": grid}}).digest

    grid = {"q_m": [40, 45], "K_U": [1, 2]}
    assert digest(grid) == digest({"q_m": ("40", 45.0), "K_U": np.arange(1, 3)}, r1=1, q_ad=None)
    assert digest(grid) != digest(grid, beta=0.0010000001)
    assert digest(grid) != digest(dict(reversed(grid.items())))


def test_the_digest_is_the_one_that_version_1_stores_have():
    design = {"levers": {"q_m": [40, 50]}, "objective": {"maximize": "revenue"}}
    stored = "b2d03dcc06ed1aa869fa115ffa300291e7f8a2724557a538b13726427db0fc1a"
    assert load({"model": published(), "design": design}).digest == stored


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1253"])
def test_encodings_and_line_ends_change_nothing(write, encoding):
    text = Path("published.yaml").read_text("utf-8").replace("\n", "\r\n")
    text = text.replace("q_m: 45", 'q_m:\u00a0"45"').replace("price: sat", "price: SAT")
    assert load(write("saved.yaml", text.encode(encoding))) == load("published.yaml")


def test_extends_merges_replaces_and_removes(write):
    write("lib/cases.csv", "q_m\n40\n")
    write(
        "lib/parent.yaml",
        "extends: ../published.yaml\nmodel: {q_ad: 80}\n"
        "sweep: {cases: cases.csv, grid: {K_U: {from: 0, to: 1, count: 2}, q_c: [30]}}",
    )
    child = "model: {q_ad: null, alpha: {start: 0.1, shape: []}}\n"
    child += "sweep: {grid: {K_U: {count: 3}, q_c: null}}"
    assert load(write("child.yaml", "extends: lib/parent.yaml\n" + child)) == load(
        {
            "model": published(alpha={"start": 0.1, "shape": []}),
            "sweep": {"cases": [{"q_m": 40}], "grid": {"K_U": {"from": 0, "to": 1, "count": 3}}},
        }
    )


def test_anchors_and_merge_keys_work(write):
    cases = "sweep:\n  cases:\n  - &a {q_m: 40, q_n: 70}\n  - {<<: *a, q_n: 60}"
    assert load(write("s.yaml", BASE + cases)).sweep.cases == {"q_m": (40, 40), "q_n": (70, 60)}


@pytest.mark.parametrize(
    ("overrides", "changes"),
    [
        (["q_m=50", "model.beta = 2e-3"], {"q_m": 50, "beta": 0.002}),
        (["K_R=3"], {"K_R": [3, 3]}),
        (["K_R[1]=3", "r1[0]=2"], {"K_R": [1, 3], "r1": [2, 1]}),
        (["K_R=[1, 2, 3]"], {"K_R": [1, 2, 3]}),
        (["q_ad=null"], {"q_ad": None}),
        (
            ["alpha.coefficients=[1, 2]", "alpha.coefficients[1]=-1"],
            {"alpha": {"coefficients": [1, -1]}},
        ),
    ],
)
def test_set_overrides_model_keys(overrides, changes):
    model = published(K_R=[1, 2], q_ad=90)
    assert load({"model": model}, overrides) == load({"model": model | changes})
    assert model == published(K_R=[1, 2], q_ad=90)


def test_set_reaches_sections_and_keys_with_dots():
    axis = "sweep.grid.alpha.through[1][1]"
    overrides = ["solver.max_steps=1e5", f"{axis}={{from: 0.03, to: 0.04, count: 9}}"]
    spec = load({"model": published()}, [*overrides, f"{axis}.count=3"])
    assert spec.solver.max_steps == 100_000
    assert spec.sweep.axes == {"alpha.through[1][1]": (0.03, 0.035, 0.04)}


def test_with_model_validates_and_keys_read_back():
    spec = load({"model": published(K_R=[1, 2])})
    changed = with_model(
        spec, {"alpha.through[1][1]": np.float64(0.03), "R0[1]": 7, "q_ad": np.inf}
    )
    names = ["alpha.through[1][1]", "R0[0]", "R0[1]", "r1[1]", "q_ad"]
    assert [keys.value(changed.model, key) for key in names] == [0.03, 50, 7, 1, None]
    with pytest.raises(SpecError, match="q_n"):
        with_model(spec, {"q_n": 10})


BOMB = "a0: &a0 [1, 1]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * 9)}]\n" for i in range(12)
)
REFUSED = {
    "model:\n  mustar: 5": "line 3: model.mustar: unknown key; did you mean mu_star?",
    "sweeps: {}": "line 2: sweeps: unknown key; did you mean sweep?",
    "model:\n  q_m: 4\n  q_m: 5": "line 4: model.q_m: duplicate key, first on line 3",
    "model:\n  beta: .nan": "line 3: model.beta: expected a finite number",
    "model:\n  beta: 0,001": "line 3: model.beta: expected a number, got '0,001'; write it with",
    "model:\n  beta: true": "line 3: model.beta: expected a number",
    "model:\n  horizon: 12:00:00": "line 3: model.horizon: expected a number",
    "model:\n  price: surging": "line 3: model.price: 'surging' is unknown; did you mean surge?",
    "model:\n  K_R:\n  - 1\n  - -2": "line 5: model.K_R[1]: must not be negative",
    "model:\n  K_R: [1, 2]\n  r1: [1, 2, 3]": "line 4: model.r1: has 3 entries, but K_R has 2",
    "model:\n  q_n: null": "line 3: model.q_n: missing; the saturated price needs it",
    "model:\n  burst_count: 2": "line 2: model.burst_period: missing; a repeated burst needs it",
    "model:\n  alpha: {through: [[0, 1], [2]]}": "line 3: model.alpha.through[1][1]: missing",
    "model:\n  alpha: {through: [[0, x]]}": "line 3: model.alpha.through[0][1]: expected a number",
    "model:\n  alpha: {shape: [], coefficients: [1]}": "line 3: model.alpha: give exactly one",
    "model:\n\tq_m: 4": "line 3: not valid YAML: indent with spaces",
    "model:\n  q_m: !!python/object/apply:os.getcwd []": "line 3: model.q_m: the tag",
    "sweep:\n  grid: {}": "line 3: sweep.grid: is empty",
    "sweep:\n  grid:\n    K_U: []": "line 4: sweep.grid.K_U: is empty",
    "sweep:\n  grid:\n    K_U: [1, 2, 1.0]": "line 4: sweep.grid.K_U[2]: the value 1.0 is repeated",
    "sweep:\n  grid:\n    K_U: {from: 1, to: 1, count: 2}": "line 4: sweep.grid.K_U[1]: the value",
    "sweep:\n  grid:\n    K_U: {from: 1, to: 2}": "line 4: sweep.grid.K_U.count: missing",
    "sweep:\n  grid:\n    KU: [1]": (
        "line 4: sweep.grid.KU: the model has no key KU; did you mean K_U"
    ),
    "sweep:\n  grid:\n    K_R[1]: [1]": "line 4: sweep.grid.K_R[1]: the model has no key",
    "sweep:\n  grid: {K_R[0]: [1]}": "line 3: not valid YAML: inside braces",
    "sweep:\n  grid: {q_m: [1]}\n  cases: [{q_m: 2}]": "line 4: sweep.cases.q_m: is also swept",
    "sweep:\n  cases:\n  - {q_m: 40}\n  - {qm: 2}": (
        "line 5: sweep.cases[1].qm: unknown key; did you"
    ),
    "sweep:\n  cases:\n  - {alpha: {through: [[0, 1], [9, 0]]}}": (
        "line 4: sweep.cases[0].alpha.through: has fewer"
    ),
    "sweep:\n  cases: absent.csv": "line 3: sweep.cases: there is no file absent.csv",
    "sweep:\n  grid:\n    q_n: [10, 20]": "line 4: sweep.grid.q_n: must lie above q_m",
    "sweep:\n  sample: {count: 4, ranges: {K_U: [2, 1]}}": (
        "line 3: sweep.sample.ranges.K_U: `from`"
    ),
    "sweep:\n  sample: {method: saltelli, count: 1000, ranges: {K_U: [1, 2]}}": (
        "line 3: sweep.sample.count: saltelli needs a power of 2"
    ),
    "trajectories: [0, 2000]": "line 2: trajectories: ends at 2000, after the horizon",
    "extra_outcomes: [revenu]": (
        "line 2: extra_outcomes[0]: 'revenu' is unknown; did you mean revenue"
    ),
}


@pytest.mark.parametrize(("text", "message"), REFUSED.items(), ids=list(REFUSED.values()))
def test_refusals_name_file_line_and_key(write, refusal, text, message):
    assert f"bad.yaml, {message}" in refusal(write("bad.yaml", BASE + text))


def test_a_fault_is_blamed_where_it_was_written(write, refusal):
    write("parent.yaml", BASE + "model:\n  K_U: -1")
    write("child.yaml", "extends: parent.yaml\nmodel: {q_m: 40}")
    assert refusal("child.yaml").startswith("parent.yaml, line 3: model.K_U")
    assert refusal("child.yaml", "K_U=-2").startswith("--set K_U=-2: model.K_U")
    assert refusal({"extends": "child.yaml", "model": {"K_U": -3}}).startswith("spec: model.K_U")


def test_circular_extends_is_refused(write, refusal):
    write("b.yaml", "\nextends: a.yaml")
    message = refusal(write("a.yaml", "extends: b.yaml"))
    assert message == "b.yaml, line 2: extends: circular: a.yaml -> b.yaml -> a.yaml"


@pytest.mark.parametrize("override", ["q_m", "q_m=", "K_R[3]=1", "q_m.x=1", "q_m=[", "[=1", ".=1"])
def test_a_malformed_override_is_refused(refusal, override):
    assert refusal({"model": published()}, override).startswith(f"--set {override}: ")


MANY = {"from": 1, "to": 2, "count": 10**6}
PAST_A_LIMIT = {
    "size": "# padding\n" * 1_000_001,
    "nesting": "model: " + "[" * 1000,
    "aliases": BOMB,
    "self-alias": "model: &a {<<: *a}",
    "classes": BASE + f"model: {{K_R: {[1] * 1001}}}",
    "degree": BASE + f"model: {{alpha: {{coefficients: {[1] * 18}}}}}",
    "axis": BASE + f"sweep: {{grid: {{K_U: {MANY | {'count': 10**12}}}}}}",
    "points": BASE + f"sweep: {{grid: {{K_U: {MANY}, K_R: {MANY}}}}}",
    "trajectories": BASE + "trajectories: {from: 0, to: 9, count: 10000}\n"
    "sweep: {sample: {count: 1e6, ranges: {K_U: [0, 1]}}}",
}


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_limits(write, refusal, name):
    assert "limit" in refusal(write("big.yaml", PAST_A_LIMIT[name]))


@pytest.mark.parametrize(
    ("changes", "grid", "overrides", "message"),
    [
        (
            {"price": "vanishing"},
            {"q_n": [60, 70]},
            [],
            "sweep.grid.q_n: sweeping it has no effect",
        ),
        ({"K_U": 0}, {"burst_decay": [0, 1]}, [], "burst_decay: sweeping it has no effect"),
        (EVERYTHING["model"], {"K_U": [1, 2]}, [], "K_U: sweeping it has no effect: the trace"),
        ({}, {"K_U": [1, 2]}, ["K_U=3"], "--set K_U=3: model.K_U: has no effect: the sweep"),
        ({}, {"K_U": [-1, 2]}, [], r"K_U: must not be negative \(here K_U = -1\)"),
    ],
)
def test_warnings(changes, grid, overrides, message):
    with pytest.warns(SpecWarning, match=message):
        load({"model": published(**changes), "sweep": {"grid": grid}}, overrides)


@pytest.mark.filterwarnings("error")
def test_price_sensitivity_matters_where_a_study_sets_the_price():
    sample = {"count": 4, "ranges": {"r1": {"from": 1, "to": 2}}}
    free_today = {"model": published(beta=0), "sweep": {"sample": sample}}
    with pytest.warns(SpecWarning, match="beta is 0"):
        load(free_today)
    objective = {"maximize": "responsive_admission_ratio"}
    load(free_today | {"design": {"levers": {"beta": [0, 2e-3]}, "objective": objective}})


def _paths(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for step in value if isinstance(value, dict) else range(len(value)):
            yield from _paths(value[step], (*path, step))


WORDS = st.sampled_from(["", "x", "from", "to", "count", "K_R", "q_m", "time", "name", "surge"])
JUNK = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers(-2, 99) | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=4,
)


@pytest.mark.filterwarnings("error", "ignore::fairsurge.SpecWarning")
@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(list(_paths(EVERYTHING))[1:]), JUNK)
def test_any_damage_gives_a_usable_spec_or_a_refusal(path, junk):
    node = damaged = json.loads(json.dumps(EVERYTHING))
    for step in path[:-1]:
        node = node[step]
    node[path[-1]] = junk
    try:
        spec = load(damaged)
    except SpecError as error:
        assert str(error).startswith("spec: ")
    else:
        assert load(spec.resolved()) == spec
        assert build(spec, Points(spec).columns(0, 10**4))[1].any()

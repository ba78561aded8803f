"""Specs as typed objects."""

import copy
import inspect
import pickle
import pydoc
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fairsurge
from fairsurge import Model, Spec, SpecError, specs
from fairsurge._cli import main
from fairsurge._spec import load
from support import published

ROOT = Path(__file__).parents[2]
PUBLISHED = ROOT / "sweeps/published.yaml"
MODEL = Model.from_yaml(PUBLISHED)
RUNNABLE = [x for x in sorted(ROOT.glob("sweeps/*.yaml")) if "\nfit:" not in x.read_text()]


@pytest.mark.parametrize("file", RUNNABLE, ids=lambda file: file.stem)
def test_a_shipped_spec_survives_the_round_trip(file, tmp_path):
    spec = Spec.from_yaml(file)
    assert isinstance(spec.model.alpha, specs.Alpha)
    spec.to_yaml(tmp_path / "copy.yaml")
    assert Spec.from_yaml(tmp_path / "copy.yaml") == Spec.from_dict(spec.to_dict()) == spec
    assert load(spec).digest == load(tmp_path / "copy.yaml").digest == load(file).digest


def test_objects_arrays_and_mappings_mix():
    alpha = specs.Alpha(through=np.array(published()["alpha"]["through"]))
    mixed = {"model": Model.from_dict(published()).replace(alpha=alpha), "solver": specs.Solver()}
    assert load(mixed).digest == load({"model": published()}).digest
    assert fairsurge.simulate(MODEL).identical(fairsurge.simulate(PUBLISHED))


def test_files_are_found_from_anywhere(tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/trace.csv").write_text("time,K_U\n0,0\n100,4.5\n300,0\n")
    (tmp_path / "data/price.csv").write_text("q,p\n0,0\n45,0.045\n")
    (tmp_path / "data/a.yaml").write_text(
        f"extends: {PUBLISHED}\n" + "model: {demand: {trace: trace.csv}, price: {knots: price.csv}}"
    )
    monkeypatch.chdir(tmp_path)
    spec, digest = Spec.from_yaml("data/a.yaml"), load("data/a.yaml").digest
    monkeypatch.chdir(ROOT)
    assert "trace: ../data/trace.csv" in spec.to_yaml(tmp_path / "out/b.yaml")
    assert load(spec).digest == load(tmp_path / "out/b.yaml").digest == digest


def test_functions_and_frames_are_written_as_numbers():
    frame = pd.DataFrame({"time": [0, 100, 300], "K_U": [0, 4.5, 0]})
    model = MODEL.replace(price=lambda q: 1e-3 * q, demand=specs.Demand(trace=frame))
    assert model == model.replace(demand=specs.Demand(trace=frame.copy())) != MODEL
    assert load(Model.from_yaml(model.to_yaml())).digest == load(model).digest
    with pytest.raises(SpecError, match=r"fit\.log: YAML holds no .* save records in a file"):
        Spec(model=MODEL, fit=specs.Fit(log=frame)).to_yaml()


def test_a_curve_in_another_form_replaces_the_old_keys_and_keeps_the_classes():
    curve = specs.Curve(knots=[[0, 0], [1, 1]])
    changed = MODEL.replace(r1=[1, 2]).replace(dropout=curve, price=curve)
    with warnings.catch_warnings(action="error"):
        assert load(changed).classes == 2
    assert (changed.r1, changed.beta, MODEL.beta) == (None, None, 1e-3)


def test_an_override_is_the_commands():
    texts = [
        "K_R=[2, 2]",
        "K_R[1]=3",
        "q_ad=80",
        "sweep.grid.K_U=[1, 2]",
        "alpha.through[0][1]=.06",
    ]
    values = {"K_R": np.array([2, 2]), "K_R[1]": 3, "q_ad": 80, "sweep.grid.K_U": (1, 2)}
    spec = Spec(model=MODEL)
    assert spec.override(*texts) == spec.override(values, texts[-1])
    assert load(spec.override(*texts)).digest == load(PUBLISHED, texts).digest


def test_an_object_can_be_copied_and_pickled_but_not_changed():
    assert pickle.loads(pickle.dumps(MODEL)) == copy.deepcopy(MODEL) == MODEL
    MODEL.to_dict()["alpha"]["through"].clear()
    assert len(MODEL.alpha.through) == 4
    with pytest.raises(AttributeError):
        MODEL.q_m = 50


def test_a_password_is_not_shown():
    assert "secret" not in repr(Spec(design=specs.Design(storage="mysql://me:secret@db/x")))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Model(mustar=5), "Model: mustar: unknown key; did you mean mu_star"),
        (lambda: MODEL.replace(qm=5), "qm: unknown key; did you mean q_m"),
        (lambda: specs.Curve([[0, 0]]), r"name each key, as in Curve\(knots="),
        (lambda: Spec.from_yaml("model:\n  alpha: {thru: 1}"), "line 2: model.alpha.thru: unknown"),
        (lambda: Spec.from_dict({"model": MODEL, "solvr": {}}), "solvr: unknown key; did you mean"),
        (lambda: Model.from_yaml("solver: {}\n"), "model: missing"),
        (lambda: Spec.from_yaml("absent.yaml"), "absent.yaml"),
        (lambda: fairsurge.simulate(MODEL.replace(K_U="many")), "^spec: model.K_U: expected a num"),
        (lambda: MODEL.replace(q_m=30).check(), r"published.yaml, line \d+: model.q_n: must lie"),
        (lambda: MODEL.override("q_m=-1").check(), "^--set q_m=-1: model.q_m: must be above 0"),
        (lambda: MODEL.override({"q_m": 30}).check(), "after --set q_m=30$"),
        (lambda: MODEL.override("solver.tolerance=1e-9"), "is no key of a model"),
        (lambda: MODEL.to_yaml("model.csv"), "ends in .yaml"),
        (lambda: fairsurge.simulate(MODEL.alpha), "a Spec or a Model, got Alpha"),
    ],
)
def test_a_mistake_is_named(mistake, message):
    with pytest.raises(SpecError, match=message):
        mistake()


@pytest.mark.parametrize(
    ("file", "culprit"),
    [("published", "q_m=30"), ("published", "horizon=200"), ("prices", "horizon=500")],
)
def test_an_error_names_the_override_that_caused_it_and_no_other(file, culprit, capsys):
    spec = str(ROOT / f"sweeps/{file}.yaml")
    assert main(["simulate", spec, "--set", "K_U=3", "--set", culprit]) == 2
    assert capsys.readouterr().err.endswith(f"\nThis is after --set {culprit}\n")


def test_an_override_is_named_if_the_message_is_of_other_keys_but_not_if_it_is_innocent():
    spec = {"model": published(), "sweep": {"grid": {"alpha.through[3][1]": [0, 0.01]}}}
    with pytest.raises(SpecError, match=r"after --set alpha=\{coefficients: \[1\]\}$"):
        load(spec, ["alpha={coefficients: [1]}"])
    with pytest.raises(SpecError) as refusal:
        load({"model": published(q_n=10)}, ["K_U=3"])
    assert "--set" not in str(refusal.value)


def test_help_and_the_signature_show_the_keys():
    assert "mu_star: The highest service rate." in pydoc.render_doc(Model, renderer=pydoc.plaintext)
    assert str(inspect.signature(Model).parameters["q_m"]) == "q_m: 'float | None' = None"


@pytest.mark.slow
def test_a_type_checker_sees_keys_and_results(tmp_path):
    lines = [
        "import fairsurge, numpy",
        "from fairsurge import plots, results, specs",
        "model = fairsurge.Model(price='surge', K_R=numpy.ones(2), alpha=lambda q: 1 - q)",
        "design = specs.Design(levers={'q_m': [1, 2]}, limits={'revenue': {'min': 1}})",
        "spec = fairsurge.Spec(model=model, design=design)",
        "study: results.StudyResult = fairsurge.optimize(spec)",
        "plots.design_curves([study, study.summary])",
        "plots.fairness({'a': fairsurge.simulate(model.replace(K_U=1))})",
        "fairsurge.Model(mustar=1)  # wrong",
        "fairsurge.Model(price='surg')  # wrong",
        "specs.Design(limits={'revenue': {'least': 1}})  # wrong",
        "fairsurge.analyze(model).guarantee.q_ad_safest  # wrong",
        "fairsurge.simulat(model)  # wrong",
    ]
    (script := tmp_path / "script.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", str(script)]
    output = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    blamed = {int(line.split(":")[1]) for line in output.splitlines() if ": error:" in line}
    assert blamed == {i for i, line in enumerate(lines, 1) if line.endswith("wrong")}, output

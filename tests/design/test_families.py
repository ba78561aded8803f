"""Comparisons of price families, against SciPy's roots where one lever decides."""

import json
import shutil
from functools import cache

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import fairsurge
from design.helpers import RATIO, SWEEPS, small, written
from fairsurge import plots
from fairsurge._cli import main
from fairsurge._simulators import reference
from fairsurge._spec import load
from fairsurge._spec.build import single
from fairsurge._study.families import running
from support import published

STEP = {"price": {"knots": [[30, 0.03], [60, 0.02]]}}
OWN = {"name": "step", "model": STEP, "levers": {"price.knots[0][1]": [0.001, 0.1]}}
SPEC = small(
    levers={},
    limits={"revenue": {"min": 100}},
    families=["none", "surge", OWN],
    fronts={"revenue": [80, 120, 1000]},
)


def solved(spec):
    return reference.solve(single(load(spec)))


@cache
def surge_earning(revenue):
    """The ratio falls as β rises, so the best β is the least that earns enough."""

    def at(beta):
        return solved({"model": published(price="surge", beta=beta)})

    return at(brentq(lambda beta: at(beta)["revenue"] - revenue, 3e-4, 1.2e-3, rtol=1e-6))[RATIO]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    out = tmp_path_factory.mktemp("results") / "families"
    return out, fairsurge.compare(SPEC, out)


def test_each_family_is_tuned_and_written_as_a_spec(finished):
    out, comparison = finished
    surge, step = (comparison.families[name].design for name in ("surge", "step"))
    assert surge.objectives == approx([surge_earning(100)], abs=2e-6)
    assert step.objectives > surge.objectives and comparison.recommended == "step"
    for name, design in {"surge": surge, "step": step, "": step}.items():
        outcomes = solved(out / name / "best.yaml")
        assert outcomes["revenue"] >= 100 and [outcomes[RATIO]] == design.objectives
    assert not comparison.families["none"].design.feasible and not (out / "none").exists()
    assert "none: no design meets the limits; the closest misses revenue ≥ 100" in str(comparison)
    assert json.loads((out / "comparison.json").read_text()) == comparison


def test_fronts_and_the_worth_of_a_limit(finished):
    _, comparison = finished
    front = comparison.fronts["revenue"]
    assert [point.limit for point in front["surge"]] == [80, 120] and front["none"] == []
    assert [x.objective for x in front["surge"]] == approx([*map(surge_earning, (80, 120))], 1e-4)
    (relaxed,) = comparison.families["surge"].design.relaxations
    assert relaxed.gain == approx(surge_earning(99) - surge_earning(100), rel=0.01)


def test_the_report_and_the_figures_show_it(finished, tmp_path):
    out, comparison = finished
    assert main(["report", str(out.parent), "--out", str(tmp_path / "page.html")]) == 0
    page = (tmp_path / "page.html").read_text()
    assert "Recommended: the tuned step price" in page and "incomplete" not in page
    assert f"<td>{surge_earning(100):.4g}</td>" in page
    lines = {x.get_label(): x for x in plots.family_fronts(comparison).axes[0].get_lines()}
    assert lines["surge"].get_ydata() == approx([*map(surge_earning, (80, 120))], rel=1e-4)


def test_it_resumes_and_touches_no_other_file(finished, tmp_path, monkeypatch):
    out = shutil.copytree(finished[0], tmp_path / "out")
    (out / "surge" / "notes.txt").write_text("mine")
    searched, search = [], running.run
    monkeypatch.setattr(running, "run", lambda job: searched.append(job) or search(job))
    min(out.glob(".searches/*"), key=lambda file: file.stat().st_size).write_text("[{")
    assert fairsurge.compare(SPEC, out) == finished[1] and len(searched) == 1

    other = small(levers={}, limits={}, families=["none"], fronts=[])
    with pytest.raises(fairsurge.SpecError, match=r"another problem.*--overwrite"):
        fairsurge.compare(other, out)
    assert fairsurge.compare(other, out, overwrite=True).recommended == "none"
    assert sorted(x.name for x in out.glob("*/*.*") if x.suffix != ".json") == [
        "best.yaml",
        "notes.txt",
    ]
    (out / "surge" / "best.yaml").write_text("mine")
    with pytest.raises(fairsurge.SpecError, match="surge is left alone"):
        fairsurge.compare(SPEC, out, overwrite=True)


@pytest.mark.slow
def test_the_command_fails_if_no_family_meets_the_limits(tmp_path, capsys):
    spec = small(levers={}, limits={"revenue": {"min": 1e6}}, families=["none"], fronts=[])
    assert main(["compare", written(tmp_path, spec), "--workers=1"]) == 1
    assert "no family has a design" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"families": ["surg"]}, r"families\[0\].*did you mean surge"),
        ({"families": ["flat", {"name": "Flat", "knots": 3}]}, r"families\[1\].*is taken"),
        ({"families": [{"knots": 3}]}, r"families\[0\].name: missing"),
        ({"families": [{"name": "../a", "knots": 3}]}, "only letters"),
        ({"families": [{"name": "surge", "shape": "rising"}]}, "shape: does not apply"),
        ({"families": [{"name": "a", "levers": {"qm": [1, 2]}}]}, r"\[0\].levers.qm: the model"),
        ({"families": [{"name": "free", "knots": [[0, 0], [9, 1]]}]}, "queues alone"),
        ({"families": [{"name": "free", "start": 7}]}, r"\[0\].start: must lie between"),
        ({"alpha": {"start": 0.01, "end": 0.02}}, "alpha.shape: no falling curve"),
        ({"alpha": {"start": 0.05, "end": 0, "max_slope": 1e-4}}, "at least 0.0005"),
        ({"price": "flat", "levers": {"q_m": [1, 2]}}, "levers.q_m: design.price gives"),
        ({"fronts": ["revenu"]}, "fronts.revenu: .*did you mean revenue"),
        ({"fronts": {"revenue": [1, 1000]}}, "within a factor of 100"),
        ({"fronts": [RATIO]}, "traded against"),
        ({"objective": [{"maximize": RATIO}, {"maximize": "revenue"}]}, "takes one"),
        ({"families": []}, "families: is empty"),
    ],
)
def test_refusals(design, message):
    with pytest.raises(fairsurge.SpecError, match=message):
        fairsurge.compare(small(**{"levers": {}, "families": None} | design))


@pytest.mark.slow
def test_like_for_like(tmp_path):
    """From a seed that the pipeline does not use, and on two workers."""
    settings = ["--set=design.seed=7", "--set=design.fronts=[]", "--workers=2"]
    assert main(["compare", str(SWEEPS / "families.yaml"), "--out", str(tmp_path), *settings]) == 0
    least = {"surge": 0.3750, "flat": 0.4065, "capped": 0.4065, "saturated": 0.4152, "free": 0.4195}
    for name, ratio in least.items():
        outcomes = solved(tmp_path / name / "best.yaml")
        assert outcomes[RATIO] >= ratio and outcomes["revenue"] >= 81.28
        assert outcomes["bounce_back_time"] <= 175.4 and outcomes["peak_queue"] <= 86.1
        assert outcomes["accumulated_exit"] <= 1679.8
    q, p = np.transpose(load(tmp_path / "free" / "best.yaml").model.price.knots)
    assert q.tolist() == list(range(0, 101, 10)) and p[0] == 0 and p.max() <= 0.1
    assert p[1] < p[3] and p[10] == p[9]  # the queue stays between 15 and 87


@pytest.mark.slow
def test_workers_find_the_same(finished, tmp_path):
    assert main(["compare", written(tmp_path, SPEC), "--out", str(tmp_path), "--workers=2"]) == 0
    assert json.loads((tmp_path / "comparison.json").read_text()) == finished[1]


@pytest.mark.slow
def test_a_study_takes_free_form_curves_and_marks_what_is_not_reached():
    price = {"knots": [0, 30, 50, 70, 85, 100], "shape": "rise-and-fall", "max_slope": 0.002}
    limits = {"revenue": {"min": 81.28}, "bounce_back_time": {"max": 175.4}}
    limits["peak_queue"] = {"max": 80}
    spec = small(levers={}, price=price, alpha={"knots": 4, "end": 0}, limits=limits, screen=2048)
    result = fairsurge.optimize(spec)
    (q, p), (_, a) = (np.transpose(result.best["model"][x]["knots"]) for x in ("price", "alpha"))
    peak = p.argmax()
    assert (np.diff(p[: peak + 1]) >= 0).all() and (np.diff(p[peak:]) <= 0).all() and p[4] == p[5]
    assert (abs(np.diff(p)) <= 0.002 * np.diff(q)).all() and (np.diff(a) <= 0).all() and a[-1] == 0
    outcomes = solved(result.best)
    assert outcomes[RATIO] > 0.4023 and outcomes["peak_queue"] <= 80

    run = fairsurge.simulate(result.best)
    reach = [run.q.min().item(), outcomes["peak_queue"]]
    assert result.summary.winner.reach == approx(reach, rel=1e-3)
    knots = plots.design_curves(result.summary).axes[0].collections[0]
    assert (knots.get_facecolors() == 1).all(axis=1).tolist() == [1, 0, 0, 0, 1, 1]

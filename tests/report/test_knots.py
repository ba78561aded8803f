"""Figures and the page for curves with knots, and for what a later release adds."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import fairsurge
from fairsurge import _storage, plots
from fairsurge._model.prices import PRICES
from fairsurge._report.figures.trajectories import line_styles
from report.words import report
from support import STORED

FORMAT_1 = Path(__file__).parents[1] / "design" / "format-1"
HUMPS = STORED["two-humps"]["model"]
KNOT = "price.knots[3][1]"


@pytest.mark.slow
def test_a_study_a_sweep_and_an_analysis_of_knots_are_reported(tmp_path):
    design = {"levers": {KNOT: [0.02, 0.06]}, "objective": {"maximize": "revenue"}}
    spec = {"model": HUMPS, "design": design | {"trials": 2, "screen": 64, "families": []}}
    fairsurge.optimize(spec, tmp_path / "study")
    grid = {"sweep": {"grid": {KNOT: [0.02, 0.05]}}, "trajectories": [0, 100, 300, 1000]}
    _storage.save(fairsurge.sweep({"model": HUMPS, **grid}, progress=False), tmp_path / "s.zarr")
    (tmp_path / "humps.json").write_text(json.dumps(fairsurge.analyze({"model": HUMPS})))
    said = report(tmp_path)
    assert said["answer"].startswith("Keep the baseline: the price through 5 knots")
    assert f"{KNOT} = 0.05" in said["time-series"]
    assert "saddle at q = 75.62" in said["bifurcation"]


def test_a_lone_model_with_knots_has_a_label():
    (line,) = plots.fairness(fairsurge.simulate({"model": HUMPS})).axes[1].lines
    assert line.get_label() == "knots"


@pytest.mark.parametrize(
    ("name", "label", "corner"),
    [
        ("service-that-thrashes", "service rate μ(q)", (60, 5)),
        ("threshold-dropout-two-classes", "drop-out rate f(p)", (0.04, 0.09)),
    ],
)
def test_a_design_s_curves_include_those_given_by_knots(name, label, corner):
    summary = {"winner": {"spec": {"model": STORED[name]["model"]}}, "compared": {}}
    panels = {axes.get_ylabel(): axes for axes in plots.design_curves(summary).axes}
    assert list(panels) == ["price p(q)", "admission rate α(q)", label]
    points = np.vstack([line.get_xydata() for line in panels[label].lines])
    assert approx(corner) in points.tolist()


def test_a_new_named_price_gets_a_colour_of_its_own(monkeypatch):
    monkeypatch.setitem(PRICES, "stepped", PRICES["surge"])
    names = [*PRICES, "knots"]
    colors = [line["color"] for line in line_styles(names, names)]
    assert len(set(colors)) == len(names)
    assert line_styles(["stepped"], ["alone"])[0]["color"] == colors[names.index("stepped")]


_WITH_A_NEW_OUTCOME = """
import sys
from fairsurge._model import outcomes
outcomes.OUTCOMES["toll"] = outcomes.Outcome(
    "toll", "price", "revenue per arrival",
    formula=lambda t: t.integrals["revenue"] / t.in_run.R.sum(axis=0),
)
outcomes.USUAL += ("toll",)
outcomes.DETAILED += ("toll",)
from fairsurge._report import sweep_view
sweep_view.HEADLINE += ("toll",)
from fairsurge._cli import main
folder = sys.argv[1]
for study in ("old", "newer"):
    assert main(["plot", f"{folder}/{study}", "--figures", folder, "--metrics", folder]) == 0
assert main(["report", folder]) == 0
"""


@pytest.mark.slow
def test_a_version_1_study_is_plotted_and_reported_without_an_outcome_declared_since(tmp_path):
    """The oldest summaries are completed by simulating again. Later ones stay as they are."""
    shutil.copytree(FORMAT_1, tmp_path / "old")
    file = shutil.copytree(FORMAT_1, tmp_path / "newer") / "summary.json"
    summary = json.loads(file.read_text())
    for design in (summary["winner"], *summary["compared"].values()):
        run = fairsurge.simulate(design["spec"])
        values = {name: x.item() for name, x in run.data_vars.items() if not x.dims}
        design |= {"outcomes": values | design["outcomes"], "episodes": None, "notes": []}
    file.write_text(json.dumps(summary))

    subprocess.run([sys.executable, "-c", _WITH_A_NEW_OUTCOME, tmp_path], check=True)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Recommended design" in page and "This report is incomplete" not in page
    old, newer = (json.loads((tmp_path / f"{x}.json").read_text()) for x in ("old", "newer"))
    assert old.pop("toll") == approx(old["revenue"] / 4500, rel=1e-5) and old == newer
    assert (tmp_path / "old-curves.png").exists() and (tmp_path / "newer-curves.png").exists()

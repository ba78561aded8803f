"""`fairsurge analyze`, its JSON and its figures."""

import json

import numpy as np
import pytest
from pytest import approx

from analysis.samples import PORTRAIT, ROOT, THREE, THREE_CLASSES, analyze
from fairsurge import SpecError
from fairsurge._cli import main
from fairsurge._report.figures import analysis as figures
from support import CASES, published

SWEEPS = ROOT / "sweeps"
FINE = {"from": 1, "to": 2, "count": 2000}


def test_words_lead_with_the_verdict(capsys):
    assert main(["analyze", str(SWEEPS / "published.yaml"), "--set", "K_R=10"]) == 0
    title, verdict, *rest = capsys.readouterr().out.splitlines()
    assert title == "Verdict" and "not guaranteed" in verdict
    assert any("survives a burst of length" in line for line in rest)


def test_json_file_and_figures(capsys, tmp_path):
    out = tmp_path / "new" / "cap.json"
    arguments = ["--json", "--out", str(out), "--figures", str(tmp_path / "figures")]
    assert main(["analyze", str(SWEEPS / "cap.yaml"), *arguments]) == 0
    printed = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert printed == json.loads(out.read_text())
    assert printed["guarantee"]["recovery_guaranteed"] is True
    names = {
        f"cap-{name}.{kind}"
        for name in ("fixed-points", "domain", "orbits")
        for kind in ("png", "pdf")
    }
    assert {path.name for path in (tmp_path / "figures").iterdir()} == names


def test_out_cannot_replace_the_spec(tmp_path):
    spec = tmp_path / "mine.yaml"
    spec.write_text(text := json.dumps({"model": THREE}))
    with pytest.raises(SystemExit, match="2"):
        main(["analyze", str(spec), "--out", str(spec)])
    assert spec.read_text() == text


def lines(figure, label):
    return [
        line.get_xydata()
        for axes in figure.axes
        for line in axes.lines
        if line.get_label() == label
    ]


def test_figures_show_the_stored_numbers():
    grid = {"K_U": [0, 2, 4], "K_R": [5, 6]}
    wanted = {"bifurcation": {"parameter": "K_U", "from": 0, "to": 4}, "regimes": {"grid": grid}}
    starts = {"load": "burst", "grid": {"R0": [10, 480], "q0": [10, 95]}}
    stored = json.loads(json.dumps(analyze(THREE, basins=starts, **wanted)))
    folds = np.vstack(lines(figures.bifurcation(stored), "fold"))
    assert folds == approx(np.array([[11 / 7, 75], [2.2626991, 45]]))
    assert lines(figures.fixed_points(stored), "unstable")[0][0] == approx([60.5645136, 5])
    for draw in (figures.regimes, figures.basins):
        (mesh,) = draw(stored).axes[0].collections
        assert mesh.get_array().tolist() == stored[draw.__name__]["cells"]
    assert lines(figures.domain(analyze(PORTRAIT)), "separatrix")[0][0] == approx([1299.493, 0])
    with pytest.raises(SpecError, match="has no orbits"):
        figures.orbits(stored)
    with pytest.raises(SpecError, match="only one class"):
        figures.domain(analyze(THREE_CLASSES))


@pytest.mark.parametrize(
    "changes",
    [
        {"K_R": 0},
        {"r1": 0},
        {"r1": 0, "K_R": 5},
        {"r1": 0, "K_R": 8},
        {"q_ad": 20},
        {"price": "surge", "q_m": None, "q_n": None},
        {"price": "vanishing", "q_n": None, "q_m": 50, "K_R": 6},
        {"alpha": {"coefficients": [0.05]}},
        {"alpha": {"coefficients": [0.05, -0.001]}},
        {"alpha": {"coefficients": [0, 0.002, -2e-5]}},
        {"K_R": [3, 0, 1], "r1": [0, 1, 2]},
    ],
)
def test_odd_models_are_described_and_not_refused(changes):
    found = analyze(published(**changes), critical_burst=1)
    assert json.loads(json.dumps(found, allow_nan=False)) == found
    assert "Theorems" in str(found)
    assert found["guarantee"]["guarantee_margin"] is not None
    assert all(None not in point["R"] for point in found["fixed_points"]["calm"])


@pytest.mark.parametrize("name", CASES)
def test_fixed_points_of_the_stored_cases(name):
    found = analyze(CASES[name]["model"])["fixed_points"]
    for load, expected in CASES[name]["expected"]["fixed_point_q"].items():
        assert [point["q"] for point in found[load]] == approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        ({"bifurcaton": {}}, "did you mean bifurcation"),
        ({"bifurcation": {"parameter": "KU", "from": 0, "to": 1}}, "did you mean K_U"),
        ({"bifurcation": {"parameter": "price", "from": 0, "to": 1}}, "not a number"),
        ({"bifurcation": {"parameter": "K_U", "from": 1, "to": 1}}, "must be below"),
        ({"regimes": {"grid": {"K_U": [1, 2]}}}, "two keys"),
        ({"regimes": {"grid": {"K_U": [1, 1], "K_R": [1, 2]}}}, "twice"),
        (
            {"regimes": {"grid": {"K_U": FINE, "K_R": FINE}}},
            "limit",
        ),
        ({"basins": {"grid": {"K_U": [1, 2], "q0": [1, 2]}}}, "not an initial state"),
        ({"critical_burst": -1}, "critical_burst"),
    ],
)
def test_bad_requests_are_refused(wanted, message):
    with pytest.raises(SpecError, match=message):
        analyze(THREE, **wanted)

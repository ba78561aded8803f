"""What the page says, for folders of every kind. test_browser.py tries its maps."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import fairsurge
from fairsurge import _storage
from fairsurge._cli import main
from fairsurge._report.changes import Cell
from fairsurge._report.studies import FinishedStudy
from fairsurge._report.sweep_view import HEADLINE
from report.words import report
from support import CASES, published


def test_the_page_leads_with_the_winner_and_tells_of_every_study(studies, tmp_path):
    shutil.copytree(studies, tmp_path, dirs_exist_ok=True)
    said = report(tmp_path)
    best = tmp_path / "design/best.yaml"
    ratio = float(fairsurge.simulate(best)["responsive_admission_ratio"])
    surge = CASES["published-surge"]["expected"]["responsive_admission_ratio"]
    answer = said["answer"]
    assert answer.startswith("The study's design") and "A rival wins: the tuned surge" in answer
    assert f"{ratio:.1%} of the admissions" in answer
    assert "against 40.2% with the published design" in answer
    assert f"{ratio:.4g} {surge:.4g} gain +{ratio / surge - 1:.1%}" in answer
    # With no limit on it, the fairest design is one that runs away.
    assert "This design never recovers" in answer
    assert "bounce-back time (time) never recovers 117.1 cost 175.4 cost" in answer
    assert "hopeless: no design met every condition" in answer
    assert "peak_queue ≤ 1 0" in answer

    # The margin comes from the study, and the folds from an analysis of their own.
    margin = float(re.search(r"A change of (\S+) in K_U", answer)[1])
    folds = re.search(r"folds lie at K_U = (.*?)\. ", said["bifurcation"])[1].split(", ")
    assert min(abs(float(fold) - 2) for fold in folds) == pytest.approx(margin, rel=0.01, abs=1e-5)
    assert "at K_R = 6" in said["bifurcation"]
    assert "Its front has" in said["pareto"]
    assert "tuned on 2 scenarios of K_U" in said["robust"]
    assert said.keys() >= {"time-series", "provenance"}


def test_a_users_own_baseline_is_not_called_published(studies):
    study = FinishedStudy.read(studies / "design", "design")
    assert list(study.designs) == ["optimised design", "untuned surge pricing", "published design"]
    study.summary["compared"]["baseline"]["spec"]["model"]["q_m"] = 46
    assert list(study.designs) == ["optimised design", "untuned surge pricing", "baseline"]


def test_less_is_a_gain_only_where_less_is_better(studies):
    study = FinishedStudy.read(studies / "design", "design")
    surge = study.summary["compared"]["surge"]["outcomes"]
    study.summary["winner"]["outcomes"] |= {name: 0.9 * surge[name] for name in HEADLINE}
    rows = study.comparison()
    assert rows["bounce-back time (time)"][1] == Cell("117.1", "−10.0%", "gain")
    assert rows["responsive admitted (users)"][1] == Cell("322.8", "−10.0%", "cost")


def test_without_a_winner_nothing_is_recommended(studies, tmp_path):
    assert "holds no stores" in report(tmp_path)["answer"]
    shutil.copytree(studies / "hopeless", tmp_path / "design")
    assert report(tmp_path)["answer"].startswith("No design is recommended No study in this folder")


def test_a_missing_folder_is_refused(tmp_path, capsys):
    assert main(["report", str(tmp_path / "results")]) == 2
    assert "no such folder" in capsys.readouterr().err
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize("command", ["report", "sensitivity"])
def test_a_spec_is_not_taken_for_the_output(command, tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        main([command, str(tmp_path), "--out", str(tmp_path / "spec.yaml")])
    assert "expected a name that ends in" in capsys.readouterr().err


def test_bad_results_are_named_and_cost_none_of_the_good_ones(grid, studies, tmp_path, capsys):
    for name in ("good", "torn", "newer"):
        _storage.save(grid, tmp_path / f"{name}.zarr")
    for chunk in (tmp_path / "torn.zarr/status").glob("c.*"):
        chunk.write_bytes(b"torn")
    root = tmp_path / "newer.zarr/zarr.json"
    root.write_text(root.read_text().replace('"format_version": 1', '"format_version": 99'))
    xr.Dataset({"rain": ("day", [1.0])}).to_zarr(tmp_path / "foreign.zarr", consolidated=False)
    summary = json.loads((studies / "design/summary.json").read_text())
    for name, text in {
        "running": "",
        "cut": "{",
        "odd": json.dumps(summary | {"winner": [1]}),
    }.items():
        (tmp_path / name).mkdir()
        shutil.copy(studies / "design/study.json", tmp_path / name)
        if text:
            (tmp_path / name / "summary.json").write_text(text)
    (tmp_path / "loop").symlink_to(tmp_path)

    said, warnings = report(tmp_path), capsys.readouterr().err
    for name in ("torn.zarr", "newer.zarr", "foreign.zarr", "running", "cut", "odd"):
        assert f"{name} is left out" in said["answer"]
        assert f"{name} is left out" in warnings
    never = int(np.isinf(grid["bounce_back_time"]).sum())
    assert f"good.zarr 24 points; never recovers: {never}; invalid: 8." in said["maps"]


def test_single_models_analyses_and_indices_are_found_at_any_depth(prices, tmp_path):
    _storage.save(prices.sel(price="surge"), tmp_path / "a/b/one.zarr")
    sample = {"method": "saltelli", "count": 32, "ranges": {"q0": [10, 11], "K_U": [1, 5]}}
    spec = {"model": published(), "sweep": {"sample": sample}}
    _storage.save(fairsurge.sweep(spec, progress=False), tmp_path / "sobol.zarr")
    analysis = fairsurge.analyze(
        {"model": published(K_R=6, K_U=2), "analysis": {"critical_burst": []}}
    )
    (tmp_path / "a/three.json").write_text(json.dumps(analysis))
    said = report(tmp_path)
    assert "incomplete" not in said["answer"]
    assert "surge 0.3138 322.8 1815 117.1 73.74" in said["time-series"]
    assert "Folds at K_U = 1.57143, 2.2627." in said["bifurcation"]
    assert "peak queue K_U" in said["sensitivity"]


def test_a_million_points_of_noise_fit_and_the_page_admits_the_thinning(grid, tmp_path):
    rng, dims, shape = np.random.default_rng(0), ("K_U", "q_n", "price"), (500, 1000, 2)
    noise = {name: (dims, rng.random(shape, "float32")) for name in HEADLINE}
    sweep = xr.Dataset(
        noise
        | {"status": (dims, np.ones(shape, "int8"))}
        | {"fixed_point_count": ((*dims, "load"), rng.integers(0, 4, (*shape, 2), "int16"))},
        {"K_U": np.arange(500.0), "q_n": np.arange(1000.0), "price": ["surge", "saturated"]},
        grid.attrs,
    )
    _storage.save(sweep, tmp_path / "big-0.zarr")
    for copy in (1, 2):
        shutil.copytree(tmp_path / "big-0.zarr", tmp_path / f"big-{copy}.zarr")
    said = report(tmp_path)
    assert said["maps"].count("1,000,000 points. The maps are thinned to") == 3
    assert (tmp_path / "report.html").stat().st_size < 6_000_000  # figures may take 4 MB more


def test_a_study_of_format_1_is_reported_with_its_waits(tmp_path):
    out = shutil.copytree(Path(__file__).parents[1] / "design" / "format-1", tmp_path / "old")
    wait = fairsurge.simulate(out / "best.yaml").responsive_wait.item()
    answer = report(tmp_path)["answer"]
    assert f"Mean wait of those users {wait:.4g}" in answer and "incomplete" not in answer


def test_a_log_that_ends_in_a_burst_is_not_said_never_to_recover(tmp_path):
    trace = {"time": [0, 200, 300, 800], "K_R": [4, 3, 4.5, 4], "K_U": [0, 5, 0, 6]}
    trace = {name: [*column, 1000 * (name == "time")] for name, column in trace.items()}
    model = published(demand={"trace": trace})
    design = {"levers": {"q_m": [40, 50]}, "objective": {"maximize": "worst_episode_ratio"}}
    design |= {"trials": 4, "screen": 64}
    fairsurge.optimize({"model": model, "design": design}, tmp_path / "study")
    fairsurge.sweep({"model": model, "sweep": {"grid": {"q_m": [40, 45]}}}, tmp_path / "s.zarr")
    said = report(tmp_path)
    assert "never recovers" not in " ".join(said.values()) and "incomplete" not in said["answer"]
    assert "bounce-back time (time) not measured" in said["answer"]
    assert "4,150 responsive and 1,700 unresponsive" in said["answer"]
    assert "worst episode ratio" in said["answer"]
    assert "Each burst on its own" in said["time-series"]
    assert "recovery from it is not measured" in said["maps"]

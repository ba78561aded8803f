"""Studies find the optimum, and say what it costs."""

import json

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq

import fairsurge
from design.helpers import RATIO, SWEEPS, opened, small, written
from fairsurge._cli import main
from fairsurge._simulators import reference
from fairsurge._spec import load, with_model
from fairsurge._spec.build import single
from support import CASES, published


def solved(**changes):
    return reference.solve(single(load({"model": published(**changes)})))


@pytest.mark.parametrize(("limit", "target"), [(175.4, 0.4140), (240.4, 0.4425)])
def test_the_reference_problem_is_solved_by_the_first_batch(tmp_path, capsys, limit, target):
    settings = ["--set=design.trials=32", f"--set=design.limits.bounce_back_time.max={limit}"]
    settings += ["--set=design.families=[]"]
    assert main(["optimize", str(SWEEPS / "design.yaml"), "--out", str(tmp_path), *settings]) == 0
    assert "Worse than baseline: " in capsys.readouterr().out

    best = load(tmp_path / "best.yaml")
    outcomes, model = reference.solve(single(best)), best.model
    assert outcomes[RATIO] >= target
    assert outcomes["bounce_back_time"] <= limit
    assert outcomes["accumulated_exit"] <= 1679.8
    assert outcomes["responsive_admitted"] >= 418.7
    assert 30 <= model.q_m < model.q_n < min(2 * model.q_m, 100)
    busy = single(with_model(best, {"K_R": 6}))
    (calm,), low, high = (reference.fixed_points(busy, K_U) for K_U in (0, 1.9, 2.1))
    assert calm.stable and calm.q < model.q_m and len(low) == len(high) == 3

    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["winner"]["objectives"] == [outcomes[RATIO]]
    binding = {each["name"] for each in summary["winner"]["constraints"] if each["binds"]}
    assert binding == {"K_R=6, K_U=2.1: 3 fixed points", f"bounce_back_time ≤ {limit}"}
    for name, case in {"baseline": "published-saturated", "surge": "published-surge"}.items():
        assert summary["compared"][name]["objectives"] == pytest.approx(
            [CASES[case]["expected"][RATIO]]
        )
    worse = {change["outcome"] for change in summary["worse"]["baseline"]}
    assert "peak_queue" in worse and RATIO not in worse

    trials, study = xr.open_zarr(tmp_path / "trials.zarr"), opened(tmp_path)
    assert study.best_params == summary["winner"]["levers"]
    assert trials[RATIO].where(trials.feasible).max().compute() == study.best_value
    for trial, feasible in zip(study.trials, trials.feasible.values, strict=True):
        assert (
            max(trial.system_attrs["constraints"]) <= 0
        ) == feasible  # as the dashboard reads it
    assert set(trials.origin.values) == {"screened", "sampled", "refined"}


@pytest.mark.slow
def test_the_reference_problem_loses_to_a_tuned_surge_price():
    summary = fairsurge.optimize(load(SWEEPS / "design.yaml", ["design.trials=32"])).summary
    assert summary.winner.objectives == pytest.approx([0.41432], abs=1e-5)
    assert summary.rivals["surge"].design.objectives == pytest.approx([0.4439], abs=1e-4)
    assert summary.beaten_by == ["surge", "capped"]  # the best capped price is that surge


def test_the_winner_sits_where_scipy_says_that_the_limit_is_reached():
    edge = brentq(lambda q_m: solved(q_m=q_m)["bounce_back_time"] - 180, 40, 45, xtol=1e-4)
    assert edge < fairsurge.optimize(small()).best["model"]["q_m"] < edge + 2e-3


def test_a_stored_sweep_gives_starts(tmp_path):
    store, grid = tmp_path / "x.zarr", {"q_m": {"from": 30, "to": 60, "count": 3001}}
    fairsurge.sweep({"model": published(), "sweep": {"grid": grid}}, store, progress=False)
    trials = fairsurge.optimize(small(trials=24), warm_start=store).trials
    warm = trials.q_m[trials.origin == "warm start"]
    assert len(warm) and abs(warm[0] - trials.q_m[trials.on_front]) < 0.0101
    with pytest.raises(fairsurge.SpecError, match="lacks q_n"):
        fairsurge.optimize(small(levers={"q_n": [50, 90]}), warm_start=store)


def test_with_nothing_feasible_the_failed_condition_is_named_and_no_winner(tmp_path, capsys):
    out = tmp_path / "study"
    fairsurge.optimize(small(), out)
    impossible = small(conditions=[{"K_U": 1, "count": 7}])
    assert main(["optimize", written(tmp_path, impossible), "--out", str(out), "--overwrite"]) == 1
    assert "fails K_U=1: 7 fixed points" in capsys.readouterr().err
    summary = json.loads((out / "summary.json").read_text())
    assert summary["winner"] is None and not (out / "best.yaml").exists()
    assert summary["failure"]["met_by"]["K_U=1: 7 fixed points"] == 0


def test_failed_evaluations_are_failed_trials():
    result = fairsurge.optimize(small(limits={}) | {"solver": {"max_steps": 2}})
    assert result.best is None
    assert {trial.state.name for trial in result.study.trials} == {"FAIL"}


def test_a_winner_that_scipy_rejects_gives_way(monkeypatch):
    def slower(*arguments):
        outcomes = exact(*arguments)
        return outcomes | {"bounce_back_time": outcomes["bounce_back_time"] + 0.01}

    exact = reference.solve
    monkeypatch.setattr(reference.simulator, "solve", slower)
    result = fairsurge.optimize(small(trials=32, baseline={"q_m": 60}))
    assert result.summary["winner"]["trial"] != result.study.best_trial.number
    assert result.summary["winner"]["outcomes"]["bounce_back_time"] <= 180


def test_the_pareto_front_is_not_beaten_by_a_fine_grid():
    goals = [{"maximize": RATIO}, {"minimize": "bounce_back_time"}]
    levers = {"q_m": [40, 50], "q_n": [60, 80]}
    spec = small(levers=levers, objective=goals, limits={}, trials=16, screen=512, sampler="nsga2")
    result = fairsurge.optimize(spec)
    found = np.array([design["objectives"] for design in result.summary["front"]])
    assert len(found) == len(result.study.best_trials) >= 10

    q_m, q_n = np.meshgrid(np.linspace(40, 50, 60), np.linspace(60, 80, 60))
    grid = fairsurge.evaluate({"model": published()}, {"q_m": q_m.ravel(), "q_n": q_n.ravel()})
    for ratio, time in found:
        assert not ((grid[RATIO] > ratio + 1e-5) & (grid.bounce_back_time < time)).any()
    assert np.ptp(found[:, 0]) > 0.95 * np.ptp(grid[RATIO].values)


def test_a_robust_winner_is_reported_on_fresh_scenarios():
    sample = {"count": 4, "ranges": {"K_U": [4, 5], "r1": [0.9, 1.1]}}
    spec = small(limits={"bounce_back_time": {"max": 200}}) | {"sweep": {"sample": sample}}
    result = fairsurge.optimize(spec)

    def swept(**changes):
        return fairsurge.sweep(result.best | {"sweep": {"sample": sample | changes}})

    tuned, fresh, winner = swept(), swept(seed=1, count=1024), result.summary["winner"]
    assert 199.9 < tuned.bounce_back_time.max() <= 200
    assert winner["objectives"] == pytest.approx([tuned[RATIO].mean().item()])
    assert winner["fresh"]["objectives"] == pytest.approx([fresh[RATIO].mean().item()])
    share = (fresh.bounce_back_time <= 200).mean().item()
    assert winner["fresh"]["constraints"][0]["share_of_scenarios_met"] == share < 1


def test_the_two_point_design_has_its_points_and_a_safe_cap():
    best = load(
        fairsurge.optimize(
            load(SWEEPS / "two-point.yaml", ["design.screen=2048", "design.families=[]"])
        ).best
    )
    low, high = reference.fixed_points(single(with_model(best, {"q_ad": None})), 0)
    assert 34 <= low.q <= 36 and low.stable
    assert 84 <= high.q <= 86 and not high.stable
    guaranteed = best.resolved() | {"extra_outcomes": ["recovery_guaranteed"]}
    assert fairsurge.evaluate(guaranteed, {"K_U": [4.5]}).recovery_guaranteed.item() == 1


def test_a_trace_equal_to_the_burst_gives_the_same_winner():
    model = published(demand={"trace": {"time": [0, 100, 300], "K_U": [0, 4.5, 0]}})
    traced, plain = (fairsurge.optimize(small(x)).best["model"] for x in (model, published()))
    assert traced["q_m"] == pytest.approx(plain["q_m"], abs=1e-3)

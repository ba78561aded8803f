"""Studies under noise, against the runs that `simulate` gives of the designs that they name."""

import json

import numpy as np
import pytest
from scipy import stats

import fairsurge
from design.helpers import RATIO, SWEEPS, small, written
from fairsurge import FairsurgeError, SpecError
from fairsurge._cli import main
from fairsurge._statistics import Chance, most_allowed, runs_to_show
from support import published
from sweep.helpers import users_cluster

RUNS = 200
PEAK = {"peak_queue": {"quantile": 0.9, "max": 88}}
# A surge price: the lower, the fairer, and the longer the queue.
SURGE = published(price="surge", q_m=None, q_n=None, horizon=600)


def noisy(runs=RUNS, model=SURGE, **design):
    default = {"levers": {"beta": [1e-4, 2e-3]}, "limits": {"peak_queue": {"max": 86}}}
    return small(model, **default | design) | {"population": {"runs": runs, "seed": 5}}


def runs_of(spec, seed=6, runs=RUNS):
    population = {"runs": runs, "seed": seed}
    return fairsurge.evaluate(spec | {"population": population}, {}).isel(point=0)


@pytest.fixture(scope="module")
def plain():
    return fairsurge.optimize(noisy()).summary


@pytest.fixture(scope="module")
def limited():
    return fairsurge.optimize(noisy(noisy_limits=PEAK)).summary


def test_a_population_alone_changes_neither_the_winner_nor_the_problem(plain):
    fluid = fairsurge.optimize({key: x for key, x in noisy().items() if key != "population"})
    assert (plain.winner.spec, plain.problem_hash) == (fluid.best, fluid.summary.problem_hash)
    assert fluid.summary.noise is None


def test_each_gain_is_that_of_paired_runs_with_a_fresh_seed(plain):
    ours = runs_of(plain.winner.spec)[RATIO].values
    theirs = runs_of(plain.compared["baseline"].spec)[RATIO].values
    (gain,) = plain.noise.gains["baseline"]
    assert (gain.low, gain.high) == pytest.approx(
        stats.ttest_rel(ours, theirs).confidence_interval()
    )
    assert gain.ahead.count == (ours > theirs).sum()
    assert gain.ahead_unpaired == pytest.approx((ours[:, None] > theirs).mean())
    assert plain.noise.designs["winner"].outcomes[RATIO].mean == pytest.approx(ours.mean())


def test_no_collapse_is_a_bound_and_fluid_limits_are_no_promise(plain):
    words = " ".join(plain.summary().split())
    assert "chance of collapse is below 1.9%" in words
    beyond = (runs_of(plain.winner.spec).peak_queue > 86).mean().item()
    assert beyond > 0.5 and f"breaks peak_queue ≤ 86 in {beyond:.0%} of runs" in words


def test_a_relative_limit_is_checked_in_the_runs_too():
    summary = fairsurge.optimize(noisy(limits={"revenue": {"min": 0.9, "relative": True}})).summary
    least = 0.9 * fairsurge.simulate({"model": SURGE}).revenue.item()
    broken = int((runs_of(summary.winner.spec).revenue < least).sum())
    (beyond,) = summary.noise.designs[summary.noise.recommended].beyond_fluid_limits.values()
    assert beyond.count == broken > 0.3 * RUNS
    assert "breaks revenue ≥ 0.9 × baseline in" in " ".join(str(summary).split())


def test_a_noisy_limit_takes_a_design_with_just_enough_room(plain, limited):
    def beyond(spec):
        return (runs_of(spec, seed=99, runs=1000).peak_queue > 88).mean()

    assert beyond(plain.winner.spec) > 0.3
    assert 0.002 < beyond(limited.winner.spec) < 0.1
    assert limited.winner.origin == "runs" and not limited.winner.relaxations
    assert "too little room" in limited.winner.notes[-1]
    (checked,) = limited.noise.designs["winner"].noisy_limits
    assert checked.chance.count == (runs_of(limited.winner.spec).peak_queue > 88).sum()


def test_the_fewest_runs_are_those_whose_upper_bound_is_below_the_limit():
    for limit in (0.3, 0.05, 0.001):
        runs = runs_to_show(limit)
        assert (most_allowed(limit, runs - 1), most_allowed(limit, runs)) == (-1, 0)
    count = most_allowed(0.05, 1000)
    highs = [stats.binomtest(k, 1000).proportion_ci().high for k in (count, count + 1)]
    assert highs[0] <= 0.05 < highs[1] == pytest.approx(Chance(count + 1, 1000).high)


@pytest.mark.parametrize(
    ("limits", "changes", "message"),
    [
        ({"chance_of_collapse": {"max": 0.01}}, {}, "population.runs: 200 cannot.*takes 368 runs"),
        ({"peak_queue": {"quantile": 0.999, "max": 9}}, {}, "0.1% takes 3,688 runs"),
        ({"chance_of_collapse": {"max": 0}}, {}, "no number of runs shows a chance to be 0"),
        ({"chance_of_collapse": {"min": 0.1}}, {}, "takes a max alone"),
        ({"chance_of_colapse": {"max": 0.1}}, {}, "chance_of_collapse"),
        ({"peak_queue": {"max": 90}}, {}, "quantile: 0.95"),
        ({"peak_queue": {"quantile": 0.5}}, {}, "either a min or a max"),
        ({"bounce_back_time": {"quantile": 0.5, "max": 9}}, {}, "limit clearing_time"),
        ({"guarantee_margin": {"quantile": 0.5, "min": 0}}, {}, "the same in every run"),
        (PEAK, {"population": None}, "they need runs"),
        (PEAK, {"population": {"scale": 99, "approximate_from": 3}}, "need exact runs"),
        (PEAK, {"population": {"scale": 1e5}}, "the runs of the designs.*max_hours"),
    ],
)
def test_refusals(limits, changes, message, tmp_path):
    with pytest.raises(SpecError, match=message):
        fairsurge.optimize(noisy(noisy_limits=limits) | changes, tmp_path / "study")
    assert not any(tmp_path.iterdir())


@pytest.mark.slow
def test_a_limit_that_no_design_keeps_leaves_no_winner():
    summary = fairsurge.optimize(
        noisy(noisy_limits={"revenue": {"quantile": 0.1, "min": 1e3}})
    ).summary
    assert summary.winner is None and summary.noise is None
    with pytest.raises(FairsurgeError, match=r"fails 0.1-quantile of revenue over the runs ≥ 1000"):
        summary.require_winner()


@pytest.mark.slow
def test_a_finished_study_takes_noisy_limits_without_new_trials(limited, tmp_path):
    before = fairsurge.optimize({**noisy(), "population": None}, tmp_path)
    with users_cluster(2) as cluster, cluster.get_client() as client:
        after = fairsurge.optimize(noisy(noisy_limits=PEAK), tmp_path, client)
    assert len(after.study.trials) == len(before.study.trials)
    assert (after.best, after.summary.noise) == (limited.winner.spec, limited.noise)


@pytest.mark.slow
def test_the_chance_of_collapse_is_limited_where_no_fluid_limit_sees_it():
    # The fluid's best design survives this burst by a hair, since a later peak price is unfair.
    spec = noisy(
        400,
        {"K_U": 3, "burst_end": 500, "horizon": 1200},
        levers={"q_m": [42, 50]},
        limits={"bounce_back_time": {"max": 690}},
    ) | {"extends": str(SWEEPS / "phase-portrait.yaml"), "analysis": None}
    spec["model"]["alpha"] = {"coefficients": [0.0255, -0.000241]}

    def ran_away(study):
        timed = study.best | {"trajectories": [1200]}
        return (runs_of(timed, seed=99, runs=1000).R > 1000).mean().item()

    bold = fairsurge.optimize(spec)
    spec["design"]["noisy_limits"] = {"chance_of_collapse": {"max": 0.05}}
    safe = fairsurge.optimize(spec)
    assert bold.summary.noise.designs["winner"].collapse.low > 0.25 and ran_away(bold) > 0.25
    assert 0.002 < ran_away(safe) < 0.05


@pytest.mark.slow
def test_families_and_the_baseline_are_held_to_the_same_limits(tmp_path, capsys):
    spec = noisy(levers={}, families=["none", "flat", "surge"], fronts=[], noisy_limits=PEAK)
    spec["model"] = SURGE | {"beta": 3e-4}
    spec["design"]["limits"] = {"peak_queue": {"max": 99}}
    assert main(["compare", written(tmp_path, spec), "--out", str(tmp_path / "out")]) == 0
    found = json.loads((tmp_path / "out/comparison.json").read_text())
    words = " ".join(capsys.readouterr().out.split())
    assert not found["baseline"]["feasible"] and "baseline (noisy limits not shown)" in words
    assert not (tmp_path / "out/none").exists()
    for name in ("flat", "surge"):
        design = found["families"][name]["design"]
        assert (runs_of(design["spec"], seed=99, runs=1000).peak_queue > 88).mean() < 0.1
    assert {found["recommended"], *found["noise"]["gains"]} >= {"flat", "surge", "baseline"}


@pytest.mark.slow
def test_a_noisy_limit_holds_in_every_scenario():
    spec = noisy(noisy_limits=PEAK, fresh={"grid": {"K_U": [4]}}) | {
        "sweep": {"grid": {"K_U": [3, 4.5]}}
    }
    summary = fairsurge.optimize(spec).summary
    design = summary.winner.spec | {"population": {"runs": RUNS, "seed": 6}}
    runs = fairsurge.evaluate(design, {"K_U": [3, 4.5]})
    own = summary.noise.designs["winner"]
    assert own.noisy_limits[0].chance.count == (runs.peak_queue > 88).sum("run").max()
    assert own.outcomes[RATIO].standard_error == pytest.approx(stats.sem(runs[RATIO].mean("point")))
    assert (runs.peak_queue[1] > 88).mean() < 0.1


@pytest.mark.slow
def test_a_sweep_of_runs_is_a_warm_start(tmp_path):
    sweep = {"model": SURGE, "population": {"runs": 8}, "sweep": {"grid": {"beta": [3e-4, 1e-3]}}}
    fairsurge.sweep(sweep, tmp_path / "runs.zarr")
    spec = noisy(limits={"bounce_back_time": {"max": 163}}, trials=32) | {"population": None}
    trials = fairsurge.optimize(spec, warm_start=tmp_path / "runs.zarr").trials
    assert np.isclose(trials.beta[trials.origin == "warm start"], 3e-4).any()


@pytest.mark.slow
def test_runs_overrule_a_price_that_suits_the_fluid_model_alone():
    # The fluid's queue peaks at 85, so it never pays the wall at 88 that nearly every run meets.
    knots = [[0, 0], [87, 0.025], [88, 0.5]]
    walled = {"name": "walled", "model": {"price": {"knots": knots}}}
    spec = noisy(model=SURGE | {"beta": 3e-4}, levers={}, limits={}, families=[walled], fronts=[])
    assert fairsurge.compare(spec | {"population": None}).recommended == "walled"
    settled = fairsurge.compare(spec)
    assert settled.recommended == "baseline" and "alone favours" in " ".join(settled.verdict)
    (gain,) = settled.noise.gains["walled"]
    assert gain.fluid < 0 < gain.low

"""What `fairsurge simulate` says and writes for a finite population, and what it refuses."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fairsurge
from fairsurge._cli import main
from stochastic.desk import DESK, desk, simulated, spec


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(content, *arguments):
        (tmp_path / "spec.yaml").write_text(json.dumps(content))
        status = main(["simulate", "spec.yaml", *arguments])
        printed = capsys.readouterr()
        return status, " ".join((printed.err if status else printed.out).split())

    return run


def test_the_words_the_json_and_the_store_agree(command):
    runs = simulated()
    _, words = command(spec(), "--out", "runs.zarr")
    assert f"accumulated_exit {runs.accumulated_exit.mean():.6g}" in words
    assert f"in {np.isinf(runs.clearing_time).sum():d} of 100 runs" in words
    assert (xr.open_zarr("runs.zarr").q == runs.q).all()
    printed = json.loads(command(spec(), "--json")[1])
    assert printed["revenue"] == runs.revenue.values.tolist()
    assert "bounce_back_time" not in printed and runs.bounce_back_time.isnull().all()


def test_a_chance_that_was_never_seen_is_a_bound(command):
    assert "that is below 3.62% with" in command(spec(desk(horizon=300)))[1]
    words = command(spec(desk(K_R=5, r1=0)))[1]
    assert "that is above 96.4% with" in words and "nothing to clear to" in words


def test_runs_that_admit_nobody_are_pointed_out(command):
    assert "runs nobody was admitted in the burst" in command(spec(desk(burst_end=5.5)))[1]


def test_rounding_to_whole_users_is_pointed_out():
    with pytest.warns(fairsurge.SpecWarning, match="R0 of 2.6 becomes 3, .*cap of 4.7 becomes 4"):
        start = simulated(desk(R0=2.6, q0=4.6, q_ad=4.7), [0]).isel(time=0)
    assert (start.R == 3).all() and (start.q == 4).all()


def test_a_cap_is_not_rounded_down_by_accident():
    assert simulated(desk(q_ad=0.29, q0=0), [0], scale=100).peak_queue.min() == 0.29


@pytest.mark.parametrize(
    ("content", "arguments", "words"),
    [
        (spec(runs=10**5, scale=10**6), [], "hours on one core. For an approximation that takes"),
        (spec(desk(horizon=1e9), runs=1000), [], "too short for the approximation"),
        (spec(runs=1, scale=1e9), [], "A run can count 2,000,000,000 users"),
        (spec(scale=1e300), [], "set population.approximate_from to"),
        (spec(max_hours=1e-9), [], "raise population.max_hours"),
        (spec(times=list(range(41)), runs=10**7), ["--out", "x.zarr"], "GB of memory"),
        (spec(scale=2, approximate_from=2), [], "must be below the scale"),
        (spec(seed=2**64), [], "population.seed"),
        ({"model": DESK}, ["--log", "x.csv"], "--set population.runs=1"),
        (spec(scale=9, approximate_from=2), ["--log", "x.csv"], "no users to log"),
        (spec(scale=1e7), ["--log", "x.csv"], "lower the scale"),
    ],
)
@pytest.mark.filterwarnings("ignore::fairsurge.SpecWarning")
def test_refusals_come_before_any_work(command, content, arguments, words):
    status, message = command(content, *arguments)
    assert status == 2 and words in message and "spec.yaml" in message


def test_rates_that_overflow_are_flagged():
    runs = fairsurge.evaluate(spec(runs=200), {"r2": [0, 1e300]})
    assert runs.status.values.tolist() == [1, 3] and runs.revenue[1].isnull().all()


LOGGED = {
    "waiting": desk(U0=1),
    "direct": desk(burst_enters="service_queue", q_ad=4, K_U=1.6, K_R=[0.4, 0.5], R0=[1, 2]),
}


@pytest.mark.parametrize("name", ["waiting", pytest.param("direct", marks=pytest.mark.slow)])
def test_a_log_is_the_run_that_was_counted(command, name):
    model, times, scale = LOGGED[name], np.array([0, 7, 18, 40]), 50
    assert command(spec(model, runs=2, scale=scale), "--log", "logs/{run}.csv")[0] == 0
    log, run = pd.read_csv("logs/1.csv"), simulated(model, times, scale=scale).sel(run=1)
    assert list(log) == ["class", "arrived", "left", "outcome", "finished"]
    assert log.arrived.is_monotonic_increasing and (log.left.isna() == log.outcome.isna()).all()
    assert not (log.left < log.arrived).any() and not (log.finished < log.left).any()

    def so_far(column):
        return (column.to_numpy()[:, None] <= times).sum(axis=0) / scale

    admitted, responsive = log[log.outcome == "admitted"], log["class"] != "U"
    np.testing.assert_allclose(so_far(admitted.left) - so_far(log.finished), run.q)
    for users, waiting in (log[responsive], run.R.sum("user_class")), (log[~responsive], run.U):
        np.testing.assert_allclose(so_far(users.arrived) - so_far(users.left), waiting, atol=1e-12)
    cohort = log.assign(wait=log.left.fillna(40) - log.arrived)[log.arrived.between(5, 20)]
    of_R, of_U = cohort[cohort["class"] != "U"], cohort[cohort["class"] == "U"]
    assert (of_R.outcome == "admitted").mean() == pytest.approx(run.served_share.item())
    assert of_R.wait.mean() == pytest.approx(run.responsive_wait.item())
    assert of_U.wait.mean() == pytest.approx(run.unresponsive_wait.item())
    assert (of_U.outcome == "exited").any() == (name == "direct")

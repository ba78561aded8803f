"""Sweeps of a finite population, against NumPy and SciPy on the runs that `evaluate` gives."""

import tracemalloc
import warnings

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import fairsurge
from fairsurge import SpecError, SpecWarning
from fairsurge._cli import main
from fairsurge._spec import load
from fairsurge._sweep import run_statistics
from fairsurge._sweep.plan import Plan
from support import published
from sweep.helpers import files, report, users_cluster, write_spec

RUNS = 60
# The horizon is so near that some runs clear and some do not. q_m = 80 is invalid.
GRID = {"K_U": [0, 4.5, 9], "q_m": [45, 80]}


def spec_of(grid=GRID, horizon=440, **population):
    return {
        "model": published(horizon=horizon),
        "population": {"runs": RUNS, "seed": 3} | population,
        "sweep": {"grid": grid},
        "trajectories": [0, 200, horizon],
    }


@pytest.fixture(scope="module")
def swept():
    return fairsurge.sweep(spec_of(quantiles=[0, 0.1, 0.5, 1]))


@pytest.fixture(scope="module")
def runs():
    spec = {key: x for key, x in spec_of().items() if key != "sweep"}
    return fairsurge.evaluate(spec | {"extra_outcomes": ["clearing_time"]}, {"K_U": GRID["K_U"]})


@pytest.mark.parametrize("name", ["responsive_admission_ratio", "class_exit", "q", "R"])
def test_it_stores_the_statistics_of_the_runs(swept, runs, name):
    stored, values = swept.sel(q_m=45), runs[name].values
    np.testing.assert_allclose(stored[name], values.mean(axis=1), rtol=1e-12)
    errors = stats.sem(values, axis=1)
    np.testing.assert_allclose(stored[f"{name}_standard_error"], errors, rtol=1e-9, atol=1e-15)
    quantiles = np.quantile(values, [0, 0.1, 0.5, 1], axis=1, method="inverted_cdf")
    np.testing.assert_array_equal(stored[f"{name}_quantile"], np.moveaxis(quantiles, 0, -1))


def test_the_chance_of_not_clearing_has_its_exact_interval(swept, runs):
    stored, counts = swept.sel(q_m=45), np.isinf(runs.clearing_time).sum("run").values
    assert counts[0] == 0 and 0 < counts[1] < RUNS
    exact = [stats.binomtest(int(count), RUNS).proportion_ci() for count in counts]
    np.testing.assert_array_equal(stored.chance_of_not_clearing, counts / RUNS)
    np.testing.assert_allclose(stored.chance_of_not_clearing_low, [x.low for x in exact], 1e-8)
    np.testing.assert_allclose(stored.chance_of_not_clearing_high, [x.high for x in exact], 1e-8)

    some = stored.sel(K_U=4.5)
    assert some.clearing_time == some.clearing_time_standard_error == np.inf
    assert some.clearing_time_quantile.sel(quantile=0) == runs.clearing_time[1].min()


def test_what_is_not_computed_is_missing(swept):
    invalid = swept.sel(q_m=80)
    assert (invalid.status == 2).all()
    assert all(x.isnull().all() for x in invalid.data_vars.values() if x.dtype.kind == "f")
    assert "bounce_back_time" not in swept and "run" not in swept.dims
    assert (swept.fixed_point_count.sel(q_m=45, load="calm") == 1).all()


def test_no_value_depends_on_blocks_shards_workers_or_groups(swept, tmp_path, capsys, monkeypatch):
    spec = spec_of(quantiles=[0, 0.1, 0.5, 1])
    arguments = write_spec(tmp_path, spec), "--out", tmp_path / "shards.zarr", "--block-size", 1
    monkeypatch.setattr("fairsurge._execution.local.use_one_core", lambda: None)
    assert report(capsys, *arguments, "--shard", "2/2")["state"] == "unfinished"
    last = report(capsys, *arguments, "--shard", "1/2")
    assert last["computed_now"] == 3
    assert last["outcomes"]["chance_of_not_clearing_high"]["min"] > 0
    xr.testing.assert_identical(xr.open_zarr(tmp_path / "shards.zarr").load(), swept)

    with users_cluster(2) as cluster, cluster.get_client() as client:
        fairsurge.sweep(spec, tmp_path / "workers.zarr", client, block_size=1)
    assert files(tmp_path / "workers.zarr") == files(tmp_path / "shards.zarr")

    monkeypatch.setattr(run_statistics, "_VALUES_AT_ONCE", 1)
    xr.testing.assert_identical(fairsurge.sweep(spec), swept)


def test_memory_does_not_grow_with_the_points(swept, monkeypatch):
    def peak(points):
        spec = spec_of({"K_U": {"from": 0, "to": 1, "count": points}}, runs=500, scale=1)
        spec |= {"model": published(burst_start=0, burst_end=1, horizon=2), "trajectories": [2]}
        work = Plan(load(spec), points).work()
        tracemalloc.start()
        work.compute(0)
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    monkeypatch.setattr(run_statistics, "_VALUES_AT_ONCE", 2**15)
    # All the runs of 40 points would take 3.4 MB more.
    assert peak(44)[0] < peak(4)[0] + 10**6


def test_a_long_sweep_says_how_long_it_takes(swept, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("fairsurge._sweep.estimate.use_one_core", lambda: None)
    path = write_spec(tmp_path, spec_of({"K_U": {"from": 0, "to": 6, "count": 10**5}}, runs=200))
    estimate = report(capsys, path, "--dry-run", "--workers", 1)
    assert estimate["runs"] == 200 and estimate["seconds"] > 0
    assert 100 < estimate["blocks"] < 1000

    # The warning comes first, so as an error it ends the sweep before any run.
    with (
        pytest.raises(SpecWarning, match=r"200 runs at each of 100,000 points take roughly \d+ "),
        warnings.catch_warnings(action="error", category=SpecWarning),
    ):
        fairsurge.sweep(path)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"quantiles": [0.5, 95]}, r"population.quantiles\[1\].*from 0 to 1"),
        ({"scale": 1e5, "runs": 6000}, "the runs of one point.*approximate_from.*max_hours"),
        ({"runs": 10**7, "max_hours": 10}, "population.runs.*GB of memory. Ask for at most"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*the runs of one point")
def test_refusals(changes, message, tmp_path):
    with pytest.raises(SpecError, match=message):
        fairsurge.sweep(spec_of(**changes), tmp_path / "x.zarr")
    assert not any(tmp_path.iterdir())


@pytest.mark.slow
def test_approximate_runs_are_labelled(tmp_path, capsys):
    path = write_spec(tmp_path, spec_of(scale=1e4, approximate_from=3))
    assert main(["sweep", str(path), "--out", str(tmp_path / "x.zarr")]) == 0
    assert "These runs are approximate" in capsys.readouterr().out
    assert "scale 3" in xr.open_zarr(tmp_path / "x.zarr").approximation


@pytest.mark.slow
def test_sobol_indices_say_how_much_is_sampling_error():
    # Arrivals depend on K_R alone, and so little here that most of their variance is chance.
    ranges = {"K_R": [4.5, 4.51], "K_U": [1, 6]}
    spec = {"model": published(), "population": {"runs": 8}}
    sample = {"method": "saltelli", "count": 64, "ranges": ranges}
    indices = fairsurge.sensitivity(fairsurge.sweep(spec | {"sweep": {"sample": sample}}))
    assert not [x for x in indices.outcome.values if x.endswith(("_error", "_low", "_high"))]
    assert "sampling error" in indices.treatment.sel(outcome="responsive_arrived").item()
    arrived = indices.sel(outcome="unresponsive_arrived", estimate="value")
    assert arrived.treatment.item().startswith("means over runs")
    assert "sampling error" not in arrived.treatment.item()
    assert arrived.total.sel(parameter="K_U") == pytest.approx(1, abs=0.1)

"""A run depends on its seed and its number, and on nothing else."""

import numpy as np
import pytest
import xarray as xr

import fairsurge
from fairsurge._evaluate import evaluate_columns
from fairsurge._model.outcomes import USUAL
from fairsurge._simulators.stochastic import advance
from fairsurge._spec import load
from stochastic.desk import DESK, desk, simulated, spec


def same(first, second):
    xr.testing.assert_equal(first.drop_attrs(), second.drop_attrs())


def test_output_times_change_no_bit():
    dense, sparse = simulated(scale=20), simulated(times=[10, 20], scale=20)
    same(dense.sel(time=[10, 20]), sparse)
    assert dense.sizes["time"] == 1001


def test_the_length_of_a_call_changes_no_bit(monkeypatch):
    whole = simulated(times=[10, 30], scale=20)
    monkeypatch.setattr(advance, "_EVENTS_A_CALL", 1)
    same(simulated(times=[10, 30], scale=20), whole)


def test_a_point_has_the_same_runs_in_any_batch():
    """Alone it also has a narrower loop, which follows the burst's cohort as well."""
    values = {"burst_end": [12, -1, 20, 35], "horizon": [25, 40, 40, 40]}
    among = fairsurge.evaluate(spec(times=[15, 30], runs=700, scale=20), values)
    alone = simulated(times=[15, 30], scale=20)
    same(among.isel(point=2, run=slice(100), drop=True), alone[list(among.data_vars)])
    assert among.status.values.tolist() == [1, 2, 1, 1] and among.revenue[1].isnull().all()
    assert among.q[0].isnull().values.all(axis=0).tolist() == [False, True]


def test_runs_can_be_split_and_fresh_ones_differ():
    def revenue(runs, **population):
        found = evaluate_columns(load(spec(**population)), {}, USUAL, runs=runs)
        return found["revenue"][0]

    whole = revenue(range(2000))
    np.testing.assert_array_equal(revenue(range(1500, 2000)), whole[1500:])
    for fresh in revenue(range(2000, 4000)), revenue(range(2000), seed=2**63):
        assert abs(np.corrcoef(whole, fresh)[0, 1]) < 0.09


def test_designs_share_their_arrivals_and_differ_sharply():
    runs = fairsurge.evaluate(spec(runs=1000, scale=10), {"q_m": [4, 4.2]})
    first, second = runs.isel(point=0), runs.isel(point=1)
    for name in "responsive_arrived", "unresponsive_arrived", "demand_share":
        assert (first[name] == second[name]).all()
    ratios = first.responsive_admission_ratio, second.responsive_admission_ratio
    assert (ratios[0] - ratios[1]).var() < (ratios[0].var() + ratios[1].var()) / 10


def test_another_burst_leaves_the_responsive_arrivals_alone():
    usual, heavier = simulated(DESK, [0]), simulated(desk(K_U=3, burst_end=33), [0])
    assert (usual.responsive_arrived == heavier.responsive_arrived).all()


@pytest.mark.slow
def test_plain_vmap_gives_the_same_runs(monkeypatch):
    fused = simulated(times=[10, 30])
    monkeypatch.setenv("FAIRSURGE_KERNEL", "vmap")
    plain = simulated(times=[10, 30])
    assert "vmap" in plain.attrs["backend"]
    xr.testing.assert_allclose(plain, fused, rtol=1e-4)

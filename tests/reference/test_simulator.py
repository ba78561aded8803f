"""The reference behind the interface of a simulator, as `solver.simulator` selects it."""

import json
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from pytest import approx

import fairsurge
from analysis.samples import linear
from fairsurge._model.outcomes import DETAILED, OUTCOMES, TRAJECTORIES
from fairsurge._model.variables import Status
from fairsurge._simulators.reference.twins import TWINS
from support import CASES, published

SOLVER = {"simulator": "reference"}
PULSES = {"burst_end": 150, "burst_period": 250, "burst_count": 3}


def on_reference(model, **sections):
    return {"model": model, "solver": SOLVER, **sections}


def test_every_integrated_outcome_has_a_twin():
    declared = {name for name, each in OUTCOMES.items() if each.integrand or each.formula}
    assert declared == TWINS.keys(), "add the twin to _simulators/reference/twins.py"


@pytest.mark.parametrize(
    "model",
    [
        CASES["three-fixed-points"]["model"] | {"q_ad": 85},
        pytest.param(published(**PULSES), marks=pytest.mark.slow),
    ],
    ids=["capped", "episodes"],
)
def test_a_simulation_has_all_that_the_fluid_one_has(model):
    spec = {"model": model, "trajectories": [0, 50, 100, 123.4, 300, 301, model["horizon"]]}
    fluid, ours = fairsurge.simulate(spec), fairsurge.simulate(spec | {"solver": SOLVER})
    assert {*DETAILED, *TRAJECTORIES} < ours.data_vars.keys()
    assert dict(ours.dtypes) == dict(fluid.dtypes)
    xr.testing.assert_allclose(ours, fluid, rtol=1e-6, atol=1e-8)
    assert not ours.q.equals(fluid.q)


def test_trajectories_follow_a_closed_form_and_end_on_the_horizon():
    times = np.array([0, 100, 110, 300, 350, 400, 401])
    spec = on_reference(linear(), trajectories=times.tolist())
    path = fairsurge.evaluate(spec, {"horizon": [400, 1000]})
    in_burst = np.clip(times - 100, 0, 200)
    U = 20 * -np.expm1(-0.05 * in_burst) * np.exp(-0.05 * np.maximum(times - 300, 0))
    assert path.U[1].values == approx(U, rel=1e-8, abs=1e-9)
    assert path.admitted_U[1].values == approx(in_burst - U, rel=1e-8, abs=1e-9)
    assert path.exited_R[1, :, 0].values == approx(0.75 * times, rel=1e-9)
    for name in TRAJECTORIES:
        assert path[name][0].isnull().values.ravel().tolist() == (times > 400).tolist(), name


def test_a_failed_solve_is_not_computed_rather_than_never_recovering():
    spec = on_reference(published(), extra_outcomes=["clearing_time"], trajectories=[50, 200])
    results = fairsurge.evaluate(spec, {"K_U": [1e307, 4.5, -1]})
    statuses = [Status.SOLVER_FAILURE, Status.COMPUTED, Status.INVALID_PARAMETERS]
    assert results.status.values.tolist() == statuses
    failed = results.isel(point=0)
    for name in ("bounce_back_time", "clearing_time", "class_exit", "peak_queue", "revenue"):
        assert failed[name].isnull().all(), name
    assert failed.fixed_point_count.values.tolist() == [1, 0] and failed.alpha_admissible == 1
    assert failed.q[0].item() == approx(results.q[1, 0].item()) and failed.q[1].isnull()


def test_a_curve_that_overflows_is_a_failure_of_its_point_alone():
    results = fairsurge.evaluate(on_reference(published(), trajectories=[9]), {"beta": [1e307, 0]})
    assert results.status.values.tolist() == [Status.SOLVER_FAILURE, Status.COMPUTED]
    assert results.fixed_point_count[0].values.tolist() == [-1, -1]
    assert results.q.isnull().values.tolist() == [[True], [False]]


def test_a_failed_solve_keeps_the_times_of_its_episodes():
    model = published(K_U=1e307, **PULSES)
    results = fairsurge.simulate(on_reference(model))
    assert results.episode_start.values.tolist() == [100, 350, 600]
    assert results.episode_bounce_back_time.isnull().all()


def test_the_error_follows_the_tolerance():
    def exits(tolerance):
        spec = {"model": published(), "solver": SOLVER | {"tolerance": tolerance}}
        return fairsurge.evaluate(spec, {}).accumulated_exit.item()

    exact = exits(1e-15)
    loose, usual = (abs(exits(tolerance) / exact - 1) for tolerance in (1e-6, None))
    assert usual < 1e-10 < loose < 1e-5


def test_it_runs_without_jax():
    script = (
        "import fairsurge, json, sys; fairsurge.simulate(json.loads(sys.argv[1]));"
        "sys.exit('jax' in sys.modules)"
    )
    spec = json.dumps(on_reference(published()))
    subprocess.run([sys.executable, "-c", script, spec], check=True)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*α is not positive")
def test_a_sweep_fills_a_store_in_small_blocks(tmp_path):
    loads = np.linspace(0, 2, 40).tolist()
    spec = on_reference(linear(horizon=300), sweep={"grid": {"K_U": loads}})
    stored = fairsurge.sweep(spec, out=tmp_path / "out.zarr")
    assert xr.open_zarr(tmp_path / "out.zarr").status.encoding["chunks"][0] <= 32
    admitted = (200 + 20 * np.expm1(-10)) * stored.K_U.values
    assert stored.unresponsive_admitted.values == approx(admitted, rel=1e-9)


@pytest.mark.slow
def test_a_study_finds_the_same_design_on_either_simulator():
    design = {
        "levers": {"q_m": [40, 60]},
        "objective": {"maximize": "responsive_admission_ratio"},
        "limits": {"bounce_back_time": {"max": 180}},
        "trials": 8,
        "screen": 64,
    }
    ours, fluid = (
        fairsurge.optimize({"model": published(), "design": design, "solver": solver}).best
        for solver in (SOLVER, {})
    )
    assert ours["solver"]["simulator"] == "reference"
    assert ours["model"]["q_m"] == approx(fluid["model"]["q_m"], rel=1e-5)

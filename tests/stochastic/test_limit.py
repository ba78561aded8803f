"""As the scale grows, runs close in on the fluid model as 1/√scale, in every mode."""

import numpy as np
import pytest
import xarray as xr

import fairsurge
from stochastic.desk import DESK, desk, fluid, simulated, spec

TIMES = [0, 12, 25, 70]
COUNTS = ["responsive_admitted", "unresponsive_admitted", "accumulated_exit", "revenue"]
OF_THE_COHORT = ["served_share", "responsive_wait"]
EXTREMES = ["peak_queue", "peak_waiting", "clearing_time"]

TRACE = {"time": [0, 5, 10, 14, 20, 26, 50], "K_U": [0, 1.2, 0, 0.9, 0, 0, 0]}
TRACED = {"K_U": None, "burst_start": None, "burst_end": None}
DAILY = TRACE | {"K_R": [0.9, 0.5, 1.1, 0.7, 1.0, 0.6, 0.9]}
PULSES = {"K_U": 2.5, "burst_end": 9, "burst_period": 6, "burst_count": 3, "burst_decay": 0.4}
DIRECT = {"burst_enters": "service_queue", "q_ad": 4, "K_R": 0.9}
UNNAMED = dict.fromkeys(["beta", "q_m", "q_n", "mu_star", "q_c"])
KNOTS = UNNAMED | {
    "price": {"knots": [[0, 0], [3, 0.3], [5, 0.1], [7, 0.2]]},
    "service": {"knots": [[0, 0], [3, 1], [6, 1.2], [10, 0.9]]},
    "dropout": {"knots": [[0, 0.01], [0.15, 0.05], [0.3, 0.3]]},
    "alpha": {"knots": [[0, 0.3], [5, 0.2], [10, 0]]},
}
WAVE = [[q / 4, 0.2 + 0.1 * np.sin(q / 4)] for q in range(40)]
MODES = {
    "the paper's": {},
    "on the cap": {"q_ad": 3},
    "direct, sharing the cap": DIRECT,
    "direct, flooding the cap": DIRECT | {"K_U": 1.6},
    "direct pulses that decay": DIRECT | PULSES,
    "a trace of steps": TRACED | {"demand": {"trace": TRACE}},
    "a moving baseline": TRACED
    | {"K_R": None, "demand": {"trace": DAILY, "interpolation": "linear"}},
    "knots": KNOTS,
    "many cubic knots": KNOTS | {"price": {"knots": WAVE, "interpolation": "cubic"}},
    "three classes": {"K_R": [0.2, 0.3, 0.4], "r1": [0.3, 1, 3], "r2": [0, 0.05, 0], "R0": 1},
    "twelve classes": {"K_R": [0.075] * 12, "r1": np.linspace(0.3, 3, 12).tolist(), "R0": 0.25},
}
# Held users, and the noise of a second run, add errors that also fall as 1/√scale, but from higher.
LATE = "direct, flooding the cap", "direct pulses that decay", "a moving baseline"


def assert_conserved(runs, model, scale):
    """Each user who came is waiting, was admitted, left, or was turned away from the cap."""
    flows = [
        x for x in runs.data_vars if runs[x].attrs["units"] == "users" and "run" in runs[x].dims
    ]
    users = (runs[flows] * scale).round()
    xr.testing.assert_allclose(users, runs[flows] * scale, rtol=1e-12)
    start, end = users.isel(time=0), users.isel(time=-1)
    left = (end.R + end.admitted_R + end.exited_R - start.R).sum("user_class")
    assert (left == users.responsive_arrived).all()
    turned_away = users.unresponsive_arrived - end.U - end.admitted_U
    assert ((turned_away >= 0) if "burst_enters" in model else (turned_away == 0)).all()
    assert min(users[x].min() for x in "RUq") >= 0
    assert users.peak_queue.max() <= scale * model.get("q_ad", model["q_max"])


@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=[pytest.mark.slow] * (k != 1)) for k, x in enumerate(MODES)]
)
def test_runs_tend_to_the_fluid_model(name):
    # The time to clear converges only once the noise is small beside the band.
    model = desk(**MODES[name], horizon=70, tolerance_band=0.4)
    scales = (640, 10_240) if name in LATE else (40, 640)
    limit, (few, many) = fluid(model, TIMES), (simulated(model, TIMES, scale=x) for x in scales)
    assert "q_ad" not in model or limit.peak_queue == pytest.approx(model["q_ad"])
    assert_conserved(few, model, scales[0])
    assert_conserved(many, model, scales[1])
    for outcome in (*COUNTS, *OF_THE_COHORT):
        assert 3 < few[outcome].std() / many[outcome].std() < 5.3, outcome
        assert many[outcome].mean() == pytest.approx(limit[outcome].item(), rel=0.015), outcome
    for outcome in (*EXTREMES, "unresponsive_wait", "R", "U", "q", "p"):
        far, near = (np.sqrt(((x[outcome] - limit[outcome]) ** 2).mean()) for x in (few, many))
        assert near <= far / 2.2 and np.isfinite(far), outcome
    for outcome in {"episode_ratio", "worst_episode_ratio"} & set(many.data_vars):
        np.testing.assert_allclose(many[outcome].mean("run"), limit[outcome], atol=0.01)


@pytest.mark.slow
def test_a_long_run_keeps_its_time_and_its_counts():
    """Past 2^24 events of one kind, and with a burst so late that float32 could not place it."""
    model = desk(burst_start=1.9e7, burst_end=1.9e7 + 0.5, K_U=2000, horizon=1.9e7 + 40)
    runs = simulated(model, [0, model["horizon"]], runs=32)
    assert_conserved(runs, model, 1)
    for name, mean in ("responsive_arrived", 0.9 * model["horizon"]), ("unresponsive_arrived", 1e3):
        assert abs(runs[name].mean() - mean) < 4 * np.sqrt(mean / 32)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_unit_of_time_does_not_matter(unit):
    rates = {key: DESK[key] * unit for key in ("K_R", "K_U", "mu_star")} | {"r1": unit}
    times = {key: DESK[key] / unit for key in ("burst_start", "burst_end", "horizon")}
    model = desk(**rates, **times, alpha={"coefficients": [0.3 * unit, -0.03 * unit]})
    xr.testing.assert_allclose(simulated(model, [0])[COUNTS], simulated(DESK, [0])[COUNTS])


@pytest.mark.slow
def test_the_approximation_is_labelled_and_close_to_exact_runs():
    model, names = desk(q_ad=3, horizon=70), [*COUNTS, "peak_queue"]
    rough = spec(model, TIMES, scale=640, approximate_from=40)
    rough = fairsurge.simulate(rough | {"solver": {"simulator": "reference"}})
    exact = simulated(model, TIMES, scale=640, seed=1)
    assert "approximate" in rough.attrs["approximation"] and "approximation" not in exact.attrs
    for name in names:
        assert abs(rough[name].mean() - exact[name].mean()) <= 0.5 * exact[name].std() + 1e-9, name
        assert rough[name].std() == pytest.approx(exact[name].std().item(), rel=0.3, abs=1e-9), name

"""The SciPy solution and the exact fixed points, against stored values and closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar

from analysis.samples import PORTRAIT, THREE, linear, one
from fairsurge._simulators.reference import fixed_points, solve
from support import CASES, STORED, published

KNOWN = CASES | {name: x for name, x in STORED.items() if "fixed_point_q" in x["expected"]}


@pytest.mark.parametrize("name", KNOWN)
def test_stored_cases(name):
    m, expected = one(KNOWN[name]["model"]), KNOWN[name]["expected"]
    solved = solve(m)
    for outcome in (name for name in expected if not name.startswith("fixed_point")):
        value = np.inf if expected[outcome] is None else expected[outcome]
        assert solved[outcome] == approx(value, rel=1e-6 if outcome == "peak_queue" else 1e-8)
    for load, K_U in (("calm", 0), ("burst", m.K_U[0])):
        points = fixed_points(m, K_U)
        assert [point.q for point in points] == approx(expected["fixed_point_q"][load], rel=1e-8)
        assert [point.stable for point in points] == expected["fixed_point_stable"][load]


def test_every_total_of_a_linear_model():
    solved = solve(one(linear()))
    unresponsive = 200 - (1 - np.exp(-10)) / 0.05
    assert solved["responsive_admitted"] == approx(250)
    assert solved["unresponsive_admitted"] == approx(unresponsive)
    assert solved["class_exit"] == approx([750])
    assert solved["worst_class_share"] == approx(5 / 8)
    assert solved["demand_share"] == approx(2 / 3)
    assert solved["fairness_gap"] == approx(2 / 3 - 250 / (250 + unresponsive))
    assert solve(one(linear(K_U=0)))["revenue"] == approx(1e-3 * 8.75 * 1.25 * 1000)


def test_peak_and_bounce_back_of_a_linear_model():
    """q lags U, which lags the burst, so both are sums of two exponentials."""

    def rise(t):
        return 7 * (1 - (np.exp(-0.05 * t) / 7 - 0.05 * np.exp(-t / 7)) / (1 / 7 - 0.05))

    top = minimize_scalar(
        lambda t: rise(t - 20) - rise(t), bounds=(20, 60), options={"xatol": 1e-9}
    )
    solved = solve(one(linear(burst_end=120)))
    assert solved["peak_queue"] == approx(8.75 - top.fun, rel=1e-10)
    t = solved["bounce_back_time"]
    assert rise(t + 20) - rise(t) == approx(0.05 * 8.75, rel=1e-8)


PULSE = 20 * (np.exp(-0.02 * 50) - np.exp(-0.05 * 50)) / 0.6  # U after 50 of a decaying pulse
RAMP = {"time": [0, 100, 150], "K_U": [0, 0, 1], "K_R": [2, 2, 2]}


@pytest.mark.parametrize(
    ("demand", "U"),
    [
        ({"burst_end": 150, "burst_decay": 0.02}, PULSE),
        (
            {"burst_start": 20, "burst_end": 70, "burst_period": 80, "burst_count": 2},
            20 * (1 - np.exp(-2.5)) * (1 + np.exp(-4)),
        ),
        (
            dict.fromkeys(["K_U", "K_R", "burst_start", "burst_end"])
            | {"demand": {"trace": RAMP, "interpolation": "linear"}},
            (50 - 20 * (1 - np.exp(-2.5))) / 2.5,
        ),
    ],
)
def test_time_varying_demand_in_a_linear_model(demand, U):
    assert solve(one(linear(horizon=150, **demand)))["final_state"][:2] == approx([25, U], rel=1e-9)


def test_a_flood_holds_the_cap_and_only_what_is_served_counts():
    flood = {"burst_enters": "service_queue", "K_U": 8, "burst_start": 0, "q0": 60, "q_ad": 60}
    solved = solve(one(published(**flood)))
    assert solved["responsive_admitted"] == 0
    assert solved["unresponsive_admitted"] == approx(5 * 300)
    assert solved["state_at_burst_end"] == approx([150 - 100 * np.exp(-9), 0, 60])


def test_counts_change_within_a_billionth_of_a_fold():
    counts = [len(fixed_points(one(THREE), 11 / 7 + shift)) for shift in (-1e-9, 1e-9)]
    assert counts == [1, 3]


def test_an_interval_of_zeros_counts_once_and_is_not_stable():
    *_, last = fixed_points(one({**CASES["published-vanishing"]["model"], "K_R": 5}), 0)
    assert last == (90, False, False)


def test_the_cap_holds_a_point_only_if_those_who_stay_can_be_served():
    m = one({**PORTRAIT, "q_ad": 82})
    assert fixed_points(m, 4.9) == [(82, True, True)]
    assert fixed_points(m, 5) == []

"""The reference's waits, baselines and episodes, against the closed forms of a linear model.

While q stays below q_c, what a burst adds to U and q does not depend on responsive demand.
"""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq

from analysis.samples import linear, one, traced
from fairsurge._simulators.reference import solve
from support import published


def step_response(t):
    """(U, q) at a time t after a load of 1 was switched on."""
    slow, fast = np.exp(-0.05 * max(t, 0)), np.exp(-max(t, 0) / 7)
    return np.array([20 * (1 - slow), 7 * (1 - (slow / 7 - 0.05 * fast) / (1 / 7 - 0.05))])


def added(t, *bursts):
    return sum(step_response(t - start) - step_response(t - end) for start, end in bursts)


def return_time(*bursts, sizes=lambda t: (25, 8.75)):
    """When what the bursts added has fallen to 5% of (W, Q)."""
    return brentq(lambda t: max(added(t, *bursts) / sizes(t)) - 0.05, bursts[-1][1], 1000)


def test_the_horizon_cuts_waits_short():
    def mean_wait(rate):
        return quad(lambda t: -np.expm1(-rate * (310 - t)) / rate, 100, 300)[0] / 200

    solved = solve(one(linear(horizon=310)))
    assert solved["responsive_wait"] == approx(mean_wait(0.08), rel=1e-9)
    assert solved["unresponsive_wait"] == approx(mean_wait(0.05), rel=1e-9)
    assert solved["served_share"] == approx(0.05 * mean_wait(0.08), rel=1e-9)
    assert solved["peak_waiting"] == approx(25 + added(300, (100, 300))[0], rel=1e-9)
    assert solved["clearing_time"] == solved["bounce_back_time"] == np.inf


def test_empty_cohorts_do_not_wait():
    solved = solve(one(linear(K_R=0, burst_enters="service_queue")))
    assert solved["responsive_wait"] == solved["unresponsive_wait"] == 0
    assert solved["served_share"] == 1
    assert solved["unresponsive_arrived"] == 200
    assert solved["clearing_time"] == solved["bounce_back_time"] == np.inf


def test_clearing_is_the_first_return_and_bounce_back_the_last():
    model = traced(linear(), window=[100, 300], time=[100, 300, 600, 650], K_U=[1, 0, 1, 0])
    solved = solve(one(model))
    assert solved["clearing_time"] == approx(return_time((100, 300)) - 300, rel=1e-8)
    assert solved["bounce_back_time"] == approx(return_time((100, 300), (600, 650)) - 300, rel=1e-8)


def test_a_queue_below_the_baseline_is_clear_but_not_back():
    solved = solve(one(linear(R0=0, q0=0, K_U=0, burst_start=0, burst_end=1)))
    assert solved["clearing_time"] == 0 < solved["bounce_back_time"]


def stepped_to(K_R, at):
    """(R, q) without a burst, after K_R has stepped from 2."""

    def state(t):
        slow, fast = np.exp(-0.08 * max(t - at, 0)), np.exp(-max(t - at, 0) / 7)
        left = np.array([slow, (slow / 7 - 0.08 * fast) / (1 / 7 - 0.08)])
        return np.array([12.5, 4.375]) * (K_R + (2 - K_R) * left)

    return state


@pytest.mark.parametrize(("K_R", "at"), [(3, 320), (0, 300), (3, 5000)])
def test_changing_demand_is_measured_against_the_burst_free_run(K_R, at):
    floors = 0.01 * np.array([2 / 0.08, 2 * 7])
    back = return_time((100, 300), sizes=lambda t: np.maximum(stepped_to(K_R, at)(t), floors))
    solved = solve(one(traced(linear(), time=[0, at], K_R=[2, K_R])))
    assert solved["bounce_back_time"] == approx(back - 300, rel=1e-8)
    assert solved["clearing_time"] == approx(back - 300, rel=1e-8)
    assert solve(one(traced(linear(K_U=0), time=[0, at], K_R=[2, K_R])))["bounce_back_time"] == 0


def test_demand_that_settles_with_the_burst_is_measured_against_its_fixed_point():
    solved = solve(one(traced(linear(K_U=0), time=[0, 300], K_R=[2, 3])))
    back = brentq(lambda t: stepped_to(3, 300)(t)[1] - 0.95 * 3 * 4.375, 300, 1000)
    assert solved["bounce_back_time"] == approx(back - 300, rel=1e-8)


def test_a_burst_free_run_that_differs_in_every_queue():
    """From the calm fixed point, that run stays on it until demand changes beyond the horizon."""
    calm = solve(one(published(K_U=0, horizon=1e4)))["final_state"]
    model = published(R0=calm[0], q0=calm[2], q_ad=80)
    against_run, against_point = (
        solve(one(each)) for each in (traced(model, time=[0, 2000], K_R=[4.5, 9]), model)
    )
    for name in ("bounce_back_time", "clearing_time"):
        assert against_run[name] == approx(against_point[name], rel=1e-8)


BURSTS = (100, 150), (160, 200), (500, 520)
THREE_BURSTS = {"time": np.ravel(BURSTS), "K_U": [1, 0] * 3}


@pytest.mark.parametrize("last_K_R", [2, 3], ids=["fixed point", "burst-free run"])
def test_an_episode_that_is_not_over_recovers_with_the_next(last_K_R):
    columns = {"time": [*np.ravel(BURSTS), 5000], "K_U": [1, 0] * 3 + [0]}
    solved = solve(one(traced(linear(), **columns, K_R=[2] * 6 + [last_K_R])))
    starts, ends = np.transpose(BURSTS)
    back = [return_time(*BURSTS[:2])] * 2 + [return_time(*BURSTS)] - ends
    left = [added(end, *BURSTS)[0] - added(start, *BURSTS)[0] for start, end in BURSTS]
    ratios = 1.25 / (2.25 - left / (ends - starts))
    assert solved["episode_start"] == approx(starts) and solved["episode_end"] == approx(ends)
    assert solved["episode_bounce_back_time"] == approx(back, rel=1e-8)
    assert solved["worst_episode_bounce_back_time"] == approx(back.max(), rel=1e-8)
    assert solved["episode_ratio"] == approx(ratios, rel=1e-9)
    assert solved["worst_episode_ratio"] == approx(ratios.min(), rel=1e-9)
    assert solved["episode_demand_share"] == approx([2 / 3] * 3)


def test_an_episode_without_responsive_arrivals_is_not_the_worst():
    solved = solve(one(traced(linear(), **THREE_BURSTS, K_R=[2, 2, 2, 0, 0, 0])))
    assert solved["episode_ratio"][2] < 1e-6
    assert solved["worst_episode_ratio"] == solved["episode_ratio"][:2].min()


PULSES = {"burst_end": 120, "burst_period": 50, "burst_count": 3}


@pytest.mark.parametrize(
    ("model", "gap", "episodes"),
    [
        (traced(linear(), **THREE_BURSTS), 10, [(100, 200), (500, 520)]),
        (traced(linear(), window=[120, 180], **THREE_BURSTS), 0, [(120, 150), (160, 180)]),
        (traced(linear(), window=[400, 600], **THREE_BURSTS), 0, [(400, 600)]),
        (traced(linear(), window=[300, 400], **THREE_BURSTS), 0, [(300, 400)]),
        (linear(**PULSES, horizon=210), None, [(100, 120), (150, 170), (200, 210)]),
        (linear(**PULSES | {"burst_period": 20}), None, [(100, 160)]),
    ],
)
def test_what_counts_as_an_episode(model, gap, episodes):
    m = one(model)
    solved = solve(m._replace(trace=m.trace and m.trace._replace(episode_gap=gap)))
    assert list(zip(solved["episode_start"], solved["episode_end"], strict=True)) == episodes

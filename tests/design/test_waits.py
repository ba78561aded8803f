"""Studies on what users pay in time, and on measured demand."""

import numpy as np
from pytest import approx

import fairsurge
from design.helpers import RATIO, small
from fairsurge._spec import load
from fairsurge._study.effort import effort
from support import WEEK, published


def test_a_summary_always_has_the_waits_and_they_can_be_limited():
    free = fairsurge.optimize(small(limits={})).summary
    wait = free["winner"]["outcomes"]["responsive_wait"]
    assert free["compared"]["baseline"]["outcomes"]["responsive_wait"] == approx(26.0857042)
    assert "responsive_wait" in [loss["outcome"] for loss in free["worse"]["baseline"]]

    winner = fairsurge.optimize(small(limits={"responsive_wait": {"max": 25}})).summary["winner"]
    assert wait > 27 and winner["outcomes"]["responsive_wait"] == approx(25, rel=1e-4)
    assert winner["outcomes"]["responsive_wait"] <= 25
    assert winner["check"]["largest_difference"] < 1e-5


def test_a_study_can_limit_the_worst_episode():
    times = np.arange(0, 3000, 100.0)
    K_U = 2.0 * (times == 300) + 7.0 * (times == 1500)
    trace = {"time": times, "K_R": 4 + 0.5 * np.sin(times / 300), "K_U": K_U}
    model = published(demand={"trace": trace}, horizon=3000)
    limits = {"worst_episode_bounce_back_time": {"max": 1, "relative": True}}
    summary = fairsurge.optimize(small(model, limits=limits, objective={"maximize": RATIO})).summary
    winner, baseline = summary["winner"], summary["compared"]["baseline"]
    worst = max(winner["episodes"]["episode_bounce_back_time"])
    assert worst == approx(max(baseline["episodes"]["episode_bounce_back_time"]), rel=1e-3)
    assert worst == approx(winner["outcomes"]["worst_episode_bounce_back_time"], rel=1e-5)


def test_a_limit_that_holds_nothing_back_is_named():
    limits = {"bounce_back_time": {"max": 1, "relative": True}}
    said = [
        " ".join(fairsurge.optimize(small(model, limits=limits)).summary["winner"]["notes"])
        for model in (published(horizon=310), published())
    ]
    assert "The limit on bounce_back_time holds nothing back" in said[0] and not said[1]


def test_a_long_trace_is_searched_with_fewer_designs_unless_the_spec_says_otherwise():
    short, long = (effort(load(small(model, screen=None))) for model in (published(), WEEK))
    assert (short.screen, long.screen) == (16_384, 512) and long.starts < short.starts
    assert effort(load(small(WEEK, screen=4096))).screen == 4096

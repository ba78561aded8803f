"""A study says when there is nothing to gain, and when a simpler price does better."""

from pytest import approx

import fairsurge
from design.helpers import RATIO, small
from fairsurge._simulators import reference
from fairsurge._spec import load
from fairsurge._spec.build import single
from support import published

INDIFFERENT = published(r1=0, r2=0.02)  # nobody minds the price
LEVERS = {"q_m": [30, 60], "q_n": [31, 100]}


def test_the_baseline_is_kept_if_no_lever_moves_the_objective():
    result = fairsurge.optimize(small(INDIFFERENT, levers=LEVERS, limits={}))
    assert result.best == load({"model": INDIFFERENT}).resolved()
    assert result.summary.winner.idle_levers == ["q_m", "q_n"]
    assert "There is nothing to gain" in str(result.summary)


def test_a_gain_must_be_meaningful():
    limits = {"bounce_back_time": {"max": 175.5}}  # the baseline takes 175.396
    kept, moved = (fairsurge.optimize(small(limits=limits, min_gain=x)) for x in (None, 0))
    assert kept.summary.winner.origin == "baseline" and kept.best["model"]["q_m"] == 45
    assert 1 < moved.summary.winner.objectives[0] / kept.summary.winner.objectives[0] < 1.001


def test_a_lever_without_effect_stays_at_the_baseline_while_another_moves():
    levers = {"r2": [0.015, 0.03], "beta": [1e-4, 3e-3]}
    winner = fairsurge.optimize(small(INDIFFERENT, levers=levers, limits={})).summary.winner
    assert winner.levers == {"r2": approx(0.015), "beta": 1e-3}
    assert winner.idle_levers == winner.settled == ["beta"]


def test_a_tuned_rival_that_wins_is_named_and_the_winner_stays(tmp_path):
    conditions = [{"model": {"K_R": 6}, "K_U": 2, "count": 3}]
    alone = fairsurge.optimize(small(conditions=conditions), tmp_path)
    result = fairsurge.optimize(small(conditions=conditions, families=["none", "surge"]), tmp_path)
    assert result.best == alone.best and result.summary.beaten_by == ["surge"]
    assert "A rival wins: the tuned surge price" in str(result.summary)

    rival = reference.solve(single(load(tmp_path / "rivals" / "surge" / "best.yaml")))
    assert 179.9 < rival["bounce_back_time"] <= 180
    assert rival[RATIO] > result.summary.winner.objectives[0] + 0.01


def test_with_two_objectives_a_rival_must_match_the_winner_in_the_second():
    goals = [{"maximize": RATIO}, {"maximize": "revenue"}]
    summary = fairsurge.optimize(small(objective=goals, families=["surge"])).summary
    rival = summary.rivals["surge"].design.outcomes
    assert 1 <= rival["revenue"] / summary.winner.outcomes["revenue"] < 1.001
    assert summary.beaten_by == [] and "beats every tuned rival" in str(summary)


def test_a_rival_that_does_not_fit_the_scenarios_does_not_stop_the_study():
    spec = small(families=None, limits={}, fresh={"grid": {"beta": [9e-4]}})
    summary = fairsurge.optimize(spec | {"sweep": {"grid": {"beta": [1e-3]}}}).summary
    assert summary.winner and all("does not fit" in x.reason for x in summary.rivals.values())

"""Each check notices its own departure from the model. test_recovery.py counts false alarms."""

import numpy as np
import pytest

import fairsurge
from fairsurge._notes import notes
from fairsurge._spec import load
from fit.queue_logs import World, failed, intervals, misses, spec, table_spec, unlabelled

# Half of these users are five times as patient, so the rate of exit about halves as they wait.
TWO_KINDS = World(K_R=(2.5, 2.5), dropout=(lambda p: p / 2 + 0.005, lambda p: 2.5 * p + 0.025))
DEPARTURES = {
    ("patience", "dropout"): TWO_KINDS,
    ("burstiness", "K_R"): World(group=2),
    ("favouring", "alpha"): World(priority=1.4),
    ("order", "alpha"): World(first_come_first_served=True),
    ("cap", "alpha"): World(cap=70),
    ("shape", "service"): World(service=lambda q: min(q / 7, 5 if q < 70 else 3)),
    ("shape", "dropout"): World(dropout=(lambda p: 0.015 + 0.07 * (p > 0.025),)),
    ("window", "K_U"): World(burst=(100, 350)),
}


def check(result, name):
    return next(each for each in result.checks if each.name == name)


@pytest.mark.parametrize("seeds", [[0], pytest.param(range(1, 6), marks=pytest.mark.slow)], ids=len)
@pytest.mark.parametrize("departure", DEPARTURES, ids="-".join)
def test_a_departure_is_noticed(departure, seeds):
    for seed in seeds:
        result = fairsurge.fit(spec(unlabelled(DEPARTURES[departure].log(seed))))
        assert departure in failed(result)
        assert "The model does not fit" in result.summary() and result.spec["fitted"]["misfits"]


def test_findings_give_the_size_of_a_departure():
    log = World(priority=2, group=3).log(1)
    for records in (spec(log), table_spec(intervals(log, 1))):
        result = fairsurge.fit(records)
        words = check(result, "favouring").finding.split()
        assert words[5] == "U" and float(words[10]) == pytest.approx(2, rel=0.15)
        # Groups of three triple the variance of the count.
        assert result.estimates["K_R"].error == pytest.approx(np.sqrt(3 * 4.5 / 600), rel=0.25)
        assert result.estimates["K_R"].failed_checks == ["burstiness"]


def test_stated_values_are_checked_too(log):
    stated = {"K_R": 4, "mu_star": 4, "q_c": 35, "q_ad": 80}
    result = fairsurge.fit(spec(log, stated, estimate=["K_U", "dropout", "alpha"]))
    assert failed(result) == {("level", "K_R"), ("shape", "service"), ("cap", "alpha")}


def test_unresponsive_users_who_exit_are_noticed(log):
    result = fairsurge.fit(
        spec(log.assign(**{"class": np.where(log.index % 9, log["class"], "U")}))
    )
    assert ("exits", "K_U") in failed(result)


def test_users_who_are_admitted_at_once_get_a_remark(log):
    prompt = log.assign(arrived=log.arrived.where((log.index % 2 > 0) | log.left.isna(), log.left))
    assert "did not wait at all" in fairsurge.fit(spec(prompt)).remarks[0]


def test_a_mixture_is_offered_and_can_be_adopted():
    log = unlabelled(TWO_KINDS.log(1))
    offered = fairsurge.fit(spec(log) | {"solver": {"simulator": "reference"}})
    assert (offered.mixtures[0].chosen, offered.mixtures[0].is_adopted) == (2, False)
    assert "`fit.mixture: 2`" in offered.summary().replace("\n", " ")
    assert any("patience is not exponential" in note for note in notes(load(offered.spec)))

    adopted = fairsurge.fit(spec(log, mixture=3))
    truth = {"K_R[0]": 2.5, "r1[0]": 0.5, "r2[0]": 0.005, "r1[1]": 2.5, "r2[1]": 0.025}
    assert not misses(adopted, truth) and not failed(adopted)
    assert load(adopted.spec).classes == 2 and sum(adopted.spec["model"]["R0"]) == pytest.approx(50)
    listed = fairsurge.fit(spec(log, {"K_R": [1, 1]}))
    assert listed.spec["model"] == adopted.spec["model"]


@pytest.mark.slow
def test_a_mixture_at_one_price_has_rates_but_no_slopes():
    world = World(K_R=(2.5, 2.5), dropout=(lambda p: 0.01, lambda p: 0.15), price=lambda q, t: 0.03)
    keys = ["K_R", "K_U", "r1", "service", "alpha"]
    result = fairsurge.fit(spec(unlabelled(world.log(2)), columns={}, mixture=2, estimate=keys))
    assert result.mixtures[0].rates == pytest.approx([0.01, 0.15], rel=0.25)
    assert [result.estimates[key].value for key in ("r1[0]", "r1[1]")] == [None, None]
    assert not misses(result, {"K_R[0]": 2.5, "K_R[1]": 2.5})


@pytest.mark.slow
def test_one_of_several_labelled_classes_can_be_a_mixture():
    rates = (lambda p: p / 4, lambda p: p + 0.01, lambda p: 4 * p + 0.03)
    log = World(K_R=(2, 1.5, 2), dropout=rates, horizon=1000).log(3)
    result = fairsurge.fit(spec(log.replace({"class": {2: 0}}), mixture=2))
    assert [each.chosen for each in result.mixtures] == [2, 1]
    assert not misses(result, {"K_R[0]": 2, "K_R[1]": 1.5, "K_R[2]": 2, "r1[1]": 1, "r1[2]": 4})
    assert result.spec["model"]["K_R"][2] == result.estimates["K_R[2]"].value

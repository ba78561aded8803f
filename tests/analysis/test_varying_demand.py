"""The analysis, and the guarantee's outcomes, under a trace."""

import json

import numpy as np
import pytest
from pytest import approx

import fairsurge
from analysis.samples import PORTRAIT, analyze, one, random_models, traced
from fairsurge._equilibria.guarantees import guarantee_outcomes
from fairsurge._report.figures import analysis as figures
from fairsurge._simulators.reference import fixed_points
from support import published

GUARANTEE = ["recovery_guaranteed", "guarantee_margin", "q_ad_safe_min", "q_ad_safe_max"]
DAY = {"time": [0, 200, 600, 800, 1000], "K_R": [2, 6, 10, 4, 2]}
# At q_n = 75, α = 0.02 and f = 0.015, so G = K_R·4/7 − 5 reaches 0 at this rate.
LOST_AT = 8.75
EVERYTHING = {
    "critical_burst": [3],
    "inverse": {"queues": [40, 60]},
    "bifurcation": {"parameter": "q_m", "from": 40, "to": 50},
    "regimes": {"grid": {"q_m": [40, 45], "beta": [0.0005, 0.001]}},
    "basins": {"grid": {"R0": [10, 900], "q0": [10, 95]}},
}


def words(found):
    return " ".join(str(found).split())


def test_every_section_is_that_of_the_peak_rates_whatever_the_horizon():
    columns = DAY | {"K_U": [0, 1, 0, 3, 0]}
    early, late = (
        analyze(traced(published(horizon=horizon), **columns), **EVERYTHING)
        for horizon in (500, 3000)
    )
    assert early | {"spec": None} == late | {"spec": None} and str(early) == str(late)
    peak = analyze(published(K_R=10, K_U=3, burst_start=200), **EVERYTHING)
    for key in ("loads", "fixed_points", "load_folds", "guarantee", "separatrices", *EVERYTHING):
        assert early[key] == peak[key], key
    assert early["assumptions"][1:] == peak["assumptions"]
    assert "K_R = 10 (the whole trace's peak) and the burst load K_U = 3" in words(early)


@pytest.mark.parametrize(
    ("interpolation", "share"), [("steps", 0.2), ("linear", 1.25 * (400 / 4 + 200 / 6) / 1000)]
)
def test_where_the_conditions_are_lost(interpolation, share):
    found = analyze(traced(published(), interpolation, **DAY))
    span = found["demand_range"]
    assert span["lost_at"] == approx([LOST_AT], rel=1e-12)
    assert span["share_of_time_lost"] == approx(share, abs=1e-6)
    assert [span[level]["conditions_hold"] for level in ("lowest", "mean", "peak")] == [1, 1, 0]
    assert span["mean"]["K_R"] == approx([5.6 if interpolation == "steps" else 6])
    assert span["peak"]["stable_q"] == approx(
        [point.q for point in fixed_points(one(published(K_R=10)), 0) if point.stable]
    )
    assert "below K_R = 8.75" in words(found) and f"{100 * share:.3g}% of the time" in words(found)


def test_no_theorem_is_claimed_even_where_its_conditions_hold_throughout():
    found = analyze(traced(published(), time=[0, 5000], K_R=[4, 5]), critical_burst=[1, 9])
    assert found["guarantee"]["guarantee_margin"] > 0
    assert found["demand_range"]["lost_at"] == approx([LOST_AT])
    assert not found["guarantee"]["recovery_guaranteed"]
    assert not any(theorem["applies"] for theorem in found["theorems"])
    assert [burst["guaranteed"] for burst in found["critical_burst"]] == [False, False]
    assert "Recovery is not guaranteed" in words(found) and "returns to" not in words(found)


def test_conditions_that_hold_nowhere():
    found = analyze(traced(published(), time=[0, 500], K_R=[9, 12]))
    span = found["demand_range"]
    assert (span["lost_at"], span["share_of_time_lost"]) == (None, 1)
    assert span["lost_from_last_row_on"] and "at no constant rate" in words(found)


def test_a_constant_trace_keeps_the_guarantee():
    found, plain = analyze(traced(published(), time=[0, 500], K_R=[4.5, 4.5])), analyze(published())
    assert found["guarantee"]["recovery_guaranteed"] and "demand_range" not in found
    for key in ("guarantee", "assumptions", "theorems", "fixed_points"):
        assert found[key] == plain[key]


@pytest.mark.filterwarnings("ignore:.*its last row holds")
def test_a_burst_that_never_ends_is_pointed_out():
    for last in (0, 2):
        found = analyze(traced(published(), time=[100, 300], K_U=[4, last]))
        assert ("which no theorem covers" in words(found)) == bool(last)


def test_classes_that_peak_at_different_times():
    columns = {"time": [0, 100, 200], "K_R[0]": [6, 1, 1], "K_R[1]": [1, 6, 1]}
    found = analyze(traced(published(), **columns))
    span = found["demand_range"]
    assert found["assumed_rates"]["K_R"] == [6, 6] and span["lost_at"] == approx([LOST_AT / 2] * 2)
    assert not span["peak"]["conditions_hold"] and span["share_of_time_lost"] == 0
    assert "peak at different times" in words(found)


@pytest.mark.parametrize("classes", [1, 3])
def test_no_rate_below_the_peaks_is_worse_than_they_are(classes):
    m, rng = random_models(8, 2000, classes), np.random.default_rng(8)
    at_peak = guarantee_outcomes(m)
    assert 0.1 < at_peak["recovery_guaranteed"].mean() < 0.9
    for power in (0.01, 0.1, 1, 10):
        lower = guarantee_outcomes(m._replace(K_R=m.K_R * rng.random(m.K_R.shape) ** power))
        assert (lower["guarantee_margin"] >= at_peak["guarantee_margin"]).all()
        assert (lower["q_ad_safe_min"] <= at_peak["q_ad_safe_min"]).all()
        assert (lower["q_ad_safe_max"] >= at_peak["q_ad_safe_max"]).all()


@pytest.mark.slow
def test_sweeps_agree_with_the_analysis():
    alpha = {"coefficients": one(PORTRAIT).alpha.terms[:, 0, 0].tolist()}
    model = traced({**PORTRAIT, "q_ad": 82, "alpha": alpha}, **DAY)
    points = {"demand.scale_R": [0, 0.5, 1, 1, 1.5], "horizon": [500, 500, 500, 700, 700]}
    swept = fairsurge.evaluate({"model": model, "extra_outcomes": GUARANTEE}, points)
    assert swept.recovery_guaranteed.values.tolist() == [1, 0, 0, 0, 0]
    assert swept.q_ad_safe_min.values[2:4] == approx(54.2547425)
    assert swept.q_ad_safe_max.values[2:4] == approx(85)
    for k, scale in enumerate(points["demand.scale_R"]):
        found = analyze(model | {"demand": model["demand"] | {"scale_R": scale}})["guarantee"]
        for name in GUARANTEE:
            value = swept[name].values[k]
            assert found[name] == (value if np.isfinite(value) else None)


def test_alpha_from_fixed_points_is_the_curve_that_is_simulated():
    model = traced({**PORTRAIT, "alpha": {"fixed_points": [35, 85]}}, time=[0, 50], K_R=[11, 10])
    found = analyze(model)
    same_curve = one(PORTRAIT)._replace(K_R=np.array([[11.0]]))
    assert found["assumed_rates"]["alpha_fitted_at"] == [10] and "at K_R = 10" in words(found)
    assert [point["q"] for point in found["fixed_points"]["calm"]] == approx(
        [point.q for point in fixed_points(same_curve, 0)]
    )


def test_figures_draw_and_name_the_peak():
    stored = json.loads(json.dumps(analyze(traced(published(), **DAY), orbits=[[20, 10]])))
    for draw in (figures.domain, figures.orbits, figures.fixed_points):
        assert (figure := draw(stored)).get_suptitle() == "K_R held at its peak, 10"
    # With no queue there is no price, so all who arrive are admitted.
    assert figure.axes[0].lines[0].get_xydata()[0] == approx([0, 10])


def test_the_zeros_after_a_log_are_not_its_lowest_rate():
    trace = {"time": [0, 400, 800, 1000], "K_R": [3, 2, 4, 0]}
    found = fairsurge.analyze({"model": published(demand={"trace": trace, "calm": "mean"})})
    assert found["demand_range"]["lowest"]["K_R"] == [2]

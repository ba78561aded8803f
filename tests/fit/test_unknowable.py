"""What records cannot tell, and how that reaches those who use the fitted spec."""

import numpy as np
import pytest

import fairsurge
from fairsurge import SpecError, SpecWarning
from fairsurge._notes import notes
from fairsurge._spec import load
from fit.queue_logs import TRUTH, World, misses, spec

FLAT = dict.fromkeys(["beta", "q_m", "q_n"]) | {"price": {"knots": [[0, 0.03]]}}
SCIPY = {"solver": {"simulator": "reference"}}  # so that nothing is compiled
STUDY = {"levers": {"alpha.start": [0.02, 0.1]}, "objective": {"maximize": "revenue"}}


@pytest.fixture(scope="module")
def flat_log():
    return World(price=lambda q, t: 0.03).log(1)


@pytest.fixture(scope="module")
def flat(flat_log):
    return fairsurge.fit(spec(flat_log, FLAT) | SCIPY)


@pytest.fixture(scope="module")
def calm():
    model = {"alpha": {"knots": [0, 25, 50, 100]}, "burst_start": None, "burst_end": None}
    return fairsurge.fit(spec(World(K_R=(3,), K_U=0, waiting=30).log(2), model) | SCIPY)


def unidentified(result):
    return {key for key, each in result.estimates.items() if each.verdict == "not identifiable"}


def test_a_price_that_never_varied_leaves_r1_open(flat):
    r1, model = flat.estimates["r1"], flat.spec["model"]
    assert unidentified(flat) == {"r1", "r2"} and r1.value is None
    assert r1.study == pytest.approx((0, 0.04 / 0.03), rel=0.15) and "never varied" in r1.reason
    assert model["r1"] * 0.03 + model["r2"] == pytest.approx(0.04, rel=0.1)
    assert flat.spec["fitted"]["keys"]["r1"]["placeholder"] == model["r1"]
    assert any(
        note.startswith("r1 = ") and "placeholder" in note for note in notes(load(flat.spec))
    )


def test_only_a_stated_r2_can_settle_r1_at_one_price(flat_log):
    keys = ["K_R", "K_U", "r1", "service", "alpha"]
    assert "r1" in unidentified(fairsurge.fit(spec(flat_log, FLAT, estimate=keys)))
    stated = fairsurge.fit(spec(flat_log, FLAT | {"r2": 0.01}, estimate=keys))
    assert not misses(stated, {"r1": 1}) and "rests wholly on the r2" in stated.remarks[0]


@pytest.mark.parametrize(("start", "kept"), [(0.25, 0.25), (50, 0.04 / 0.03)])
def test_a_placeholder_is_the_specs_value_as_far_as_the_records_allow(flat_log, start, kept):
    result = fairsurge.fit(spec(flat_log, FLAT | {"r1": start}))
    assert result.estimates["r1"].placeholder == pytest.approx(kept, rel=0.1)


def test_a_queue_that_stayed_short_shows_no_capacity(calm):
    assert unidentified(calm) == {"K_U", "mu_star", "q_c", "alpha.knots[2][1]", "alpha.knots[3][1]"}
    model, (low, high) = calm.spec["model"], calm.estimates["q_c"].study
    assert low < 35 < high and calm.estimates["q_c"].high == np.inf
    assert model["mu_star"] / model["q_c"] == pytest.approx(5 / 35, rel=0.05)
    assert calm.curves["alpha"].covered[-1][1] < 35 and "to 100" in calm.summary()


@pytest.mark.slow
def test_a_polynomial_is_not_extrapolated_wildly():
    result = fairsurge.fit(spec(World(K_R=(3,), K_U=0).log(1), {"alpha": None}))
    assert {"alpha.through[2][1]", "alpha.through[3][1]"} <= unidentified(result)
    cases = load(result.spec | {"sweep": {"draws": 100}}).sweep.cases
    heights = np.array([cases[f"alpha.through[{i}][1]"] for i in range(4)])
    cubics = np.polyfit(np.linspace(0, 100, 4), heights, 3)
    # Every draw agrees with the records where the queue was, and they differ where it was not.
    assert np.polyval(cubics, 16) == pytest.approx(np.full(100, World.alpha(16)), rel=0.2)
    assert np.ptp(np.polyval(cubics, 70)) > 0.05


@pytest.mark.slow
@pytest.mark.parametrize("rows", [66, 150])
def test_a_few_users_tell_little(log, rows):
    result = fairsurge.fit(spec(log[:rows], {"alpha": None}))
    assert {"mu_star", "alpha.through[3][1]"} <= unidentified(result)
    assert "well determined" not in result.summary()


@pytest.mark.parametrize("change", [{"finished": np.nan}, None], ids=["empty", "absent"])
def test_without_finished_the_service_queue_is_unknown(log, change):
    log = log.assign(**change) if change else log.drop(columns="finished")
    of_the_queue = TRUTH.keys() - {"K_R", "K_U", "r1", "r2"}
    assert unidentified(fairsurge.fit(spec(log))) == of_the_queue | {"r1", "r2"}
    priced = fairsurge.fit(spec(log, columns={}))
    assert unidentified(priced) == of_the_queue and not misses(priced, {"r1": 1, "r2": 0.01})


def test_a_model_that_leaves_the_covered_stretches_gets_a_warning(calm):
    def relied_on(*changes):
        found = notes(load(calm.spec, changes))
        return {note.split("`")[1] for note in found if "did not cover" in note}

    burst = ("K_U=4", "burst_start=100", "burst_end=300")
    assert relied_on() == set()
    assert relied_on(*burst) == {"alpha", "service", "dropout"}
    assert relied_on(*burst, "alpha={coefficients: [0.05]}") == {"service", "dropout"}
    assert relied_on("sweep.grid.K_U=[0, 4]") == {"alpha", "service", "dropout"}
    with pytest.warns(SpecWarning) as caught:
        fairsurge.simulate(load(calm.spec, burst))
    assert any("relies on `alpha`" in str(each.message) for each in caught)


def test_draws_have_the_fits_errors_and_correlations(fitted):
    cases = load(fitted.spec | {"sweep": {"draws": 2000}}).sweep.cases
    for key, each in fitted.estimates.items():
        assert np.mean(cases[key]) == pytest.approx(each.value, abs=0.05 * each.error)
        assert np.std(cases[key]) == pytest.approx((each.high - each.low) / 3.92, rel=0.05)
    assert np.corrcoef(cases["r1"], cases["r2"])[0, 1] < -0.9


def test_draws_span_an_open_range_and_keep_what_is_known(flat, calm):
    cases = load(flat.spec | {"sweep": {"draws": 200}}).sweep.cases
    r1, r2 = np.array(cases["r1"]), np.array(cases["r2"])
    assert (r1.min(), r1.max()) == pytest.approx(flat.estimates["r1"].study, abs=0.02)
    assert 0.03 * r1 + r2 == pytest.approx(np.full(200, 0.04), rel=0.15)
    cases = load(calm.spec | {"sweep": {"draws": 200}}).sweep.cases
    slopes = np.divide(cases["mu_star"], cases["q_c"])
    assert max(cases["q_c"]) > 95 and slopes == pytest.approx(np.full(200, 5 / 35), rel=0.2)


def test_draws_leave_out_what_the_spec_decides(fitted):
    study = fitted.spec | {"sweep": {"draws": 8, "grid": {"K_U": [3, 6]}}, "design": STUDY}
    loaded = load(study, ["K_R=5"])
    assert [*loaded.sweep.cases] == [*loaded.design.fresh.cases] == ["mu_star", "q_c", "r1", "r2"]
    assert loaded.design.fresh.sizes == {"K_U": 2, "case": 1024}
    assert set(loaded.sweep.cases["r1"]).isdisjoint(loaded.design.fresh.cases["r1"])
    assert load(loaded.resolved()).digest == loaded.digest


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fitted": None, "sweep": {"draws": 8}}, "sweep.draws: needs a fitted model"),
        ({"sweep": {"draws": 0}}, "sweep.draws: must be greater"),
        ({"sweep": {"draws": 8, "cases": [{"K_U": 1}]}}, "give `draws` or `cases`"),
        ({"fitted": {"keys": {"r1": {"placeholder": 1}}}}, "fitted.keys.r1.range"),
    ],
)
def test_bad_draws_are_refused(fitted, change, message):
    with pytest.raises(SpecError, match=message):
        load(fitted.spec | change)

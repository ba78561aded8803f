"""Estimates in each form, against the truth and against a likelihood written out here."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import fairsurge
from fairsurge import SpecError
from fit.queue_logs import TRUTH, World, coarse, failed, misses, spec, values

NO_RULE = dict.fromkeys(["beta", "q_m", "q_n"])
EVERYTHING = ["K_R", "K_U", "r1", "r2", "mu_star", "q_c", "alpha"]


def test_the_truth_is_found_and_the_fitted_spec_holds_it(fitted):
    assert not misses(fitted, TRUTH) and not failed(fitted)
    model = fitted.spec["model"]
    assert (model["r1"], model["R0"], model["q0"]) == (fitted.estimates["r1"].value, 50, 15)
    assert fitted["estimates"]["q_c"]["value"] == model["q_c"]
    assert "fit" not in fitted.spec and "well determined" in fitted.summary()


def test_service_is_the_maximum_and_its_interval_the_profile_of_the_chains_likelihood(log, fitted):
    served = log[log.outcome == "admitted"]
    ends = served.finished.dropna().to_numpy()
    times = np.sort(np.r_[served.left[served.left > 0], ends, 0, fitted.source.end])
    queue = np.searchsorted(np.sort(served.left), times, "right")
    queue -= np.searchsorted(np.sort(ends), times, "right")
    met = queue[np.searchsorted(times, ends) - 1]

    def deviance(q_c):  # with mu_star at its best
        exposure = np.minimum(queue[:-1] / q_c, 1) @ np.diff(times)
        return -2 * (np.log(np.minimum(met / q_c, 1)).sum() - len(ends) * np.log(exposure))

    best = minimize_scalar(deviance, bounds=(25, 45), method="bounded")
    q_c = fitted.estimates["q_c"]
    assert q_c.value == pytest.approx(best.x, abs=0.02)
    assert [deviance(x) - best.fun for x in (q_c.low, q_c.high)] == pytest.approx(
        [3.84] * 2, abs=0.02
    )


def test_users_who_still_wait_are_censored(log):
    early = log[log.arrived < 250].copy()
    early.loc[early.left > 250, ["left", "outcome"]] = np.nan
    early.loc[early.finished > 250, "finished"] = np.nan
    result = fairsurge.fit(spec(early, {"beta": 0}, estimate=EVERYTHING, end=250))
    own = early[early["class"] == 0]
    waited = (own.left.fillna(250) - own.arrived).sum()
    assert result.source.censored == early.left.isna().sum() > 200
    assert values(result)["r2"] == pytest.approx((own.outcome == "exited").sum() / waited, rel=1e-4)
    assert values(result)["K_R"] == pytest.approx((own.arrived > 0).sum() / 250, rel=1e-6)
    # The same window of the whole log gives the same.
    cut = fairsurge.fit(spec(log, {"beta": 0}, estimate=EVERYTHING, end=250))
    assert values(cut) == values(result)


def test_a_log_that_follows_its_last_users_up_ends_with_the_arrivals(log):
    result = fairsurge.fit(spec(log[log.arrived < 400]))
    assert result.source.end == pytest.approx(400, abs=2) and not misses(result, TRUTH)
    assert "followed up" in result.remarks[0]


def test_starting_values_do_not_matter(log, fitted):
    far = {
        "alpha": {"through": [[0, 7], [100, -3]]},
        "mu_star": 900,
        "q_c": 0.1,
        "r1": 1e4,
        "K_R": 0,
    }
    assert values(fairsurge.fit(spec(log, far))) == pytest.approx(values(fitted), rel=1e-3)


@pytest.mark.slow
def test_units_do_not_matter(log, fitted):
    times = {name: log[name] * 1e6 for name in ("arrived", "left", "finished")}
    model = {"beta": 1e3, "burst_start": 1e8, "burst_end": 3e8}
    factors = dict.fromkeys(TRUTH, 1e6) | {"q_c": 1, "r1": 1e12}
    found = values(fairsurge.fit(spec(log.assign(**times), model)))
    assert {key: x * factors[key] for key, x in found.items()} == pytest.approx(
        values(fitted), rel=1e-3
    )


@pytest.mark.parametrize(
    "alpha",
    [
        None,
        {"degree": 2},
        {"knots": [0, 50, 100], "interpolation": "cubic"},
        {"coefficients": [1, 0]},
        {"shape": [0.5], "end": 0},
        {"fixed_points": [20, 80]},
    ],
    ids=str,
)
def test_each_form_of_alpha(log, alpha):
    curve = fairsurge.fit(spec(log, {"alpha": alpha})).curves["alpha"]
    queues = np.array([20, 50, 80])
    assert np.interp(queues, curve.x, curve.y) == pytest.approx(World.alpha(queues), rel=0.08)


def test_knots_for_service_and_dropout_and_values_that_are_known(log):
    curves = {"service": {"knots": [0, 35, [100, 5]]}, "dropout": {"knots": [0.01, 0.03, 0.045]}}
    result = fairsurge.fit(spec(log, curves))
    truth = {f"dropout.knots[{i}][1]": f for i, f in enumerate([0.02, 0.04, 0.055])}
    assert not misses(result, truth | {"service.knots[1][1]": 5})
    assert result.spec["model"]["service"]["knots"][::2] == [[0, 0], [100, 5]]


def test_each_class_has_its_own_keys_and_one_can_be_chosen():
    log = World(K_R=(3, 2), dropout=(lambda p: p / 2, lambda p: 3 * p + 0.02)).log(1)
    truth = {"K_R[0]": 3, "K_R[1]": 2, "r1[0]": 0.5, "r2[0]": 0, "r1[1]": 3, "r2[1]": 0.02}
    assert not misses(fairsurge.fit(spec(log)), truth)
    known = {"K_R": [3, 2], "K_U": 4.5, "r1": [0.5, 1], "r2": [0, 0.02], "mu_star": 5, "q_c": 35}
    one = fairsurge.fit(
        spec(log, known | {"alpha": {"coefficients": [0.05, -4e-4]}}, estimate="r1[1]")
    )
    assert [*one.estimates] == ["r1[1]"] and not misses(one, {"r1[1]": 3}) and not failed(one)


def test_the_bursts_window_is_found(log):
    result = fairsurge.fit(spec(log, {"burst_start": None, "burst_end": None}))
    assert not misses(result, {"burst_start": 100, "burst_end": 300, "K_U": 4.5}) and not failed(
        result
    )


@pytest.mark.parametrize("tick", [0, 1])
def test_time_on_the_cap_is_no_exposure(tick):
    log = World(cap=60).log(2)
    result = fairsurge.fit(spec(coarse(log, tick) if tick else log, {"q_ad": 60}))
    assert not misses(result, TRUTH) and not failed(result)


def test_a_burst_that_skips_the_waiting_queue():
    result = fairsurge.fit(spec(World(direct=True).log(3), {"burst_enters": "service_queue"}))
    assert not misses(result, TRUTH) and not failed(result)


def test_the_prices_rule_is_fitted_to_recorded_prices(log, fitted):
    result = fairsurge.fit(spec(log, NO_RULE, columns={}, estimate=[*EVERYTHING, "price"]))
    rule = {"beta": 1e-3, "q_m": 45, "q_n": 75}
    assert values(result) == pytest.approx(values(fitted) | rule, rel=1e-4)
    knots = fairsurge.fit(spec(log, NO_RULE | {"price": None}, columns={})).spec["model"]["price"]
    assert np.interp([20, 60, 90], *np.array(knots["knots"]).T) == pytest.approx(
        [0.02, 0.03, 0.015]
    )


def test_a_recorded_price_overrules_a_rule_that_it_contradicts():
    experiment = World(price=lambda q, t: 0.01 + 0.05 * (t // 50 % 2)).log(4)
    result = fairsurge.fit(spec(experiment, columns={}))
    assert not misses(result, TRUTH) and failed(result) == {("price", "price")}
    assert result.curves["dropout"].covered == [(0.01, 0.01), (pytest.approx(0.06),) * 2]


@pytest.mark.parametrize(
    ("model", "fit", "message"),
    [
        ({}, {"estimate": ["K_R", "mu"]}, r"fit.estimate\[1\]: mu cannot be estimated"),
        (
            {},
            {"estimate": ["K_R", "K_U", "alpha"]},
            "model.mu_star: missing; give it a value, or add",
        ),
        ({}, {"estimate": EVERYTHING[:-1]}, r"alpha.through\[0\]\[1\]: missing; .* add alpha to"),
        ({}, {"estimate": [*EVERYTHING, "r1[3]"]}, r"there is no r1\[3\] to estimate"),
        ({}, {"estimate": [*EVERYTHING, "beta"]}, "only to records of the price and the queue"),
        ({"service": {"knots": [0, 35]}}, {"estimate": EVERYTHING}, "knots, which replace mu_star"),
        ({"q_max": None}, {}, "model.q_max: missing"),
        ({"alpha": {"degree": 1.5}}, {}, "model.alpha.degree: expected a whole number"),
        ({"r1": [1, 2]}, {"intervals": "x.csv"}, "give one of `log`"),
        ({}, {"lengths": "mean"}, "fit.lengths: has no meaning for `log`"),
        ({}, {"colums": {}}, "did you mean columns"),
    ],
)
def test_bad_specs_are_refused(log, model, fit, message):
    with pytest.raises(SpecError, match=message):
        fairsurge.fit(spec(log[:500], model, **fit))

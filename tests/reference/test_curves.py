"""The reference on curves whose fixed points and recovery are known in closed form."""

import numpy as np
import pytest
from pytest import approx

from analysis.samples import linear, one, traced
from fairsurge._simulators.reference import fixed_points, solve
from support import published, with_knots

LEVEL = {"coefficients": [0.05]}


def beyond_a_threshold(service):
    """The price is 0.1·(q/100)³, and users drop out once it passes 0.05: at q = 100/∛2."""
    price = {"knots": [[0, 0], [100, 0.1]], "slopes": [0, 0.003]}
    model = with_knots(price=[], dropout=[[[0.05, 0], [0.1, 0.1]]], service=service)
    return one(model | {"price": price, "alpha": LEVEL, "K_R": 5})


def test_an_interval_of_zeros_that_ends_on_an_irrational_kink_counts_once():
    assert fixed_points(beyond_a_threshold([[0, 0], [35, 5]]), 0) == [(35, False, False)]


def test_a_fold_on_an_irrational_kink():
    """G rises while μ falls, up to the kink, and drop-out then makes it fall."""
    m, kink = beyond_a_threshold([[0, 0], [50, 8], [100, 6]]), 100 / np.cbrt(2)
    fold = 8 - 0.04 * (kink - 50) - 5
    below, on, above = (fixed_points(m, fold + gap)[1:] for gap in (-1e-11, 0, 1e-11))
    assert below == [] and on == [(approx(kink, rel=1e-14), False, False)]
    assert [point.stable for point in above] == [False, True]
    assert above[0].q < kink < above[1].q < above[0].q + 1e-9


def test_a_tie_in_decimals_is_a_tie():
    m = one(published(price="vanishing", q_n=None, K_R=4.7))
    assert fixed_points(m, 0.3)[-1] == (90, False, False)


def test_a_jump_of_G_is_no_fixed_point():
    """α and the price fall to 0 at q = 60 together: G is 2 below that, and α = 0 admits nobody."""
    curves = {"price": [[0, 0.05], [60, 0]], "alpha": [[0, 0.05], [60, 0]]}
    assert fixed_points(one(with_knots(**curves) | {"K_R": 14}), 0) == []


@pytest.mark.parametrize(("fall", "stable"), [(0.099, True), (0.101, False)])
def test_a_falling_service_makes_a_point_oscillate_away(fall, stable):
    """At q = 41, f = α = 0.05. So the Jacobian's trace is fall − 0.1, while G falls."""
    service = [[0, 0], [40, 5 + fall], [42, 5 - fall]]
    model = with_knots(price=[[40, 0], [42, 0.1]], service=service) | {"alpha": LEVEL, "K_R": 10}
    assert fixed_points(one(model), 0) == [(approx(41, rel=1e-14), stable, False)]


def test_an_alpha_of_degree_16_that_is_cut_off_many_times():
    """With nobody dropping out, G is K_R − μ wherever α is positive."""
    chebyshev = np.polynomial.Chebyshev.basis(16, domain=[-100, 100])
    terms = 0.05 * chebyshev.convert(kind=np.polynomial.Polynomial).coef
    model = published(alpha={"coefficients": terms.tolist()}, r1=0, K_R=0, q_c=100)
    m = one(model)
    for q in np.arange(2.5, 100, 10):
        assert [x.q for x in fixed_points(m, q / 20)] == approx([q] * int(chebyshev(q) > 0))


def test_the_floor_of_a_moving_baseline_is_set_by_the_first_highest_service():
    """Demand ends with the burst, so q falls below 1% of K_R·q_c/μ*, which then sets the band."""

    def bounce_back(*more):
        service = {"service": {"knots": [[0, 0], [35, 5], *more]}, "mu_star": None, "q_c": None}
        model = linear(r2=0.5, burst_enters="service_queue", **service)
        return solve(one(traced(model, time=[0, 300], K_R=[2, 0])))["bounce_back_time"]

    tails = {(): 35 / 5, ((70, 20), (90, 20)): 70 / 20, ((70, 5), (90, 1)): 35 / 5}
    for more, service_time in tails.items():
        # The burst has added 7 users to q, and they are served at the rate 1/7.
        assert bounce_back(*more) == approx(7 * np.log(7 / (0.05 * 0.02 * service_time)), rel=1e-6)

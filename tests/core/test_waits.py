"""What users pay in time, and how many arrive."""

import numpy as np
import pytest
from pytest import approx

import fairsurge
from support import published

COSTLY = ["served_share", "responsive_wait", "unresponsive_wait", "peak_waiting", "clearing_time"]


def test_waits_are_exponential_where_nothing_depends_on_the_queue():
    a, f = 0.05, 0.02
    model = published(alpha={"coefficients": [a]}, beta=0, r2=f, K_R=2, K_U=1, horizon=2000)
    run = fairsurge.simulate({"model": model | {"R0": 2 / (a + f)}})
    assert run.responsive_wait.item() == approx(1 / (a + f), rel=1e-8)
    assert run.unresponsive_wait.item() == approx(1 / a, rel=1e-8)
    assert run.served_share.item() == approx(a / (a + f), rel=1e-8)
    assert run.peak_waiting.item() == approx(2 / (a + f) - np.expm1(-200 * a) / a, rel=1e-8)
    assert [run.responsive_arrived.item(), run.unresponsive_arrived.item()] == [4000, 200]


def test_a_wait_ends_at_the_horizon():
    """Nobody is admitted, so on average they have waited for half the burst and all after it."""
    run = fairsurge.simulate({"model": published(alpha={"coefficients": [0]}, beta=0)})
    assert [run.responsive_wait.item(), run.unresponsive_wait.item()] == approx([800, 800])
    assert run.served_share == 0 and run.clearing_time == np.inf


@pytest.mark.parametrize("changes", [{"K_U": 0}, {"burst_enters": "service_queue"}])
def test_those_who_never_queue_do_not_wait(changes):
    assert fairsurge.simulate({"model": published(**changes)}).unresponsive_wait == 0


def test_a_sweep_has_the_costly_outcomes_on_request_and_they_change_no_other():
    spec = {"model": published(), "sweep": {"grid": {"q_m": [40, 45]}}}
    plain = fairsurge.sweep(spec, progress=False)
    full = fairsurge.sweep(spec | {"extra_outcomes": COSTLY}, progress=False)
    assert set(full.data_vars) - set(plain.data_vars) == set(COSTLY)
    assert "responsive_arrived" in plain and plain.equals(full.drop_vars(COSTLY))
    single = fairsurge.simulate({"model": published()})
    assert all(full[name].sel(q_m=45) == single[name] for name in COSTLY)

"""The SciPy solution of stiff and long models."""

import numpy as np
import pytest
from pytest import approx

from analysis.samples import linear, one, traced
from fairsurge import FairsurgeError
from fairsurge._simulators.reference import solve
from support import STORED, WEEK, published


def faster(m, factor):
    """Every rate times `factor`, over the same horizon."""
    rates = ["K_R", "K_U"] + ["K_R_scale"] * bool(m.trace)
    curves = {name: getattr(m, name) for name in ("alpha", "service", "dropout")}
    changed = {name: curve._replace(terms=factor * curve.terms) for name, curve in curves.items()}
    return m._replace(**changed, **{name: factor * getattr(m, name) for name in rates})


@pytest.mark.parametrize("name", ["api-day", "impatient-users"])
def test_stored_cases(name):
    solved = solve(one(STORED[name]["model"]))
    for outcome, value in STORED[name]["expected"].items():
        if not outcome.startswith("fixed_point"):
            assert solved[outcome] == approx(value, rel=1e-6 if outcome == "peak_queue" else 1e-8)


@pytest.mark.slow
def test_a_week():
    solved = solve(one(WEEK))
    for outcome, value in STORED["api-week"]["expected"].items():
        tolerance = {"abs": 0.01} if outcome == "bounce_back_time" else {"rel": 1e-8}
        assert solved[outcome] == approx(value, **tolerance)


@pytest.mark.slow
def test_a_week_a_thousand_times_faster():
    """The burst's surplus is 100 of each 600, and it drains at the 500 that are served."""
    solved = solve(faster(one(WEEK), 1000))
    assert solved["peak_waiting"] == approx(1000 * 100 * 7200, rel=2e-4)
    assert solved["bounce_back_time"] == approx(100 * 7200 / 500, rel=2e-4)


@pytest.mark.parametrize("factor", [1, 1e3, 1e7])
def test_waits_are_exponential_at_any_speed(factor):
    solved = solve(faster(one(linear()), factor))
    assert solved["responsive_wait"] * factor == approx(1 / 0.08, rel=1e-9)
    assert solved["unresponsive_wait"] * factor == approx(1 / 0.05, rel=1e-9)
    assert solved["served_share"] == approx(5 / 8, rel=1e-9)


@pytest.mark.parametrize(
    ("rows", "factor"), [(40, 1), (40, 1e4), pytest.param(10_000, 1, marks=pytest.mark.slow)]
)
def test_a_log_followed_by_a_long_silence(rows, factor):
    """The cap is never reached and all leave, so each total is a fixed share of the arrivals."""
    rng = np.random.default_rng(0)
    K_R, K_U = np.pad(rng.integers(0, 3, (2, rows)), ((0, 0), (0, 1)))
    model = traced(linear(R0=0, horizon=1e8), time=10 * np.arange(rows + 1), K_R=K_R, K_U=K_U)
    solved = solve(faster(one(model), factor))
    assert solved["responsive_arrived"] == approx(10 * factor * K_R.sum(), rel=1e-12)
    assert solved["unresponsive_arrived"] == approx(10 * factor * K_U.sum(), rel=1e-12)
    assert solved["accumulated_exit"] == approx(3 / 8 * solved["responsive_arrived"], rel=1e-9)
    assert solved["responsive_wait"] * factor == approx(1 / 0.08, rel=1e-9)
    assert solved["final_state"] == approx(0, abs=1e-8)
    assert solved["worst_episode_bounce_back_time"] < np.inf


def test_progress_rises_to_one():
    shares = []
    solve(one(published()), on_progress=shares.append)
    assert shares == sorted(shares) and 0 < shares[0] < 0.5 and shares[-1] == approx(1)


@pytest.mark.filterwarnings("ignore:overflow")
def test_a_failure_is_an_error():
    with pytest.raises(FairsurgeError, match="could not follow"):
        solve(one(published(K_U=1e307)))

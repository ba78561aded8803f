"""A service rate that falls: Hopf bifurcations, limit cycles, and runaways."""

from functools import cache

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from analysis.samples import CYCLING, THRASHING, analyze, one
from fairsurge import plots
from fairsurge._simulators import reference


def by_scipy(model, start, duration):
    """One calm class under the surge price and a constant α, from the paper's equations alone."""
    (a,), knots = model["alpha"]["coefficients"], np.transpose(model["service"]["knots"])

    def change(_, x):
        R, q = x
        return model["K_R"] - (model["beta"] * q + a) * R, a * R - np.interp(q, *knots)

    def turns(t, x):
        return change(t, x)[1]

    return solve_ivp(change, (0, duration), start, "DOP853", rtol=1e-10, atol=1e-10, events=turns)


@cache
def cycling():
    grid = {"R0": {"from": 0, "to": 1500, "count": 12}, "q0": [1, 30, 50.5, 99]}
    return analyze(CYCLING, critical_burst=1, basins={"grid": grid}, orbits=[[700, 45]])


def test_the_cycle_around_the_only_fixed_point_is_scipy_s():
    found, path = cycling(), by_scipy(CYCLING, (700, 45), 6000)
    (point,), (cycle,) = found.fixed_points["calm"], found.cycles["calm"]
    assert (point.q, point.kind) == (approx(50), "unstable focus")
    assert cycle.period == approx(path.t_events[0][-1] - path.t_events[0][-3], rel=1e-5)
    assert [cycle.lowest_q, cycle.highest_q] == approx(sorted(path.y_events[0][-2:, 1]), rel=1e-4)
    assert not next(row for row in found.assumptions if row.name == "full_service").met
    # With U there is a third eigenvalue, which is negative and makes no saddle.
    assert [point.kind for point in found.fixed_points["burst"]] == ["unstable focus"]


def test_a_cycle_is_called_a_cycle():
    found = cycling()
    (label,) = set(np.array(found.basins.labels)[found.basins.cells].ravel())
    assert label.startswith("oscillates")
    assert (found.critical_burst[0].length, found.critical_burst[0].cycle) == (0, 0)
    verdict = " ".join(found.summary().split("\n\n")[0].split())
    assert "Even without a burst it oscillates" in verdict and "with period" in verdict
    for draw in (plots.domain, plots.orbits, plots.basins):
        (line,) = (x for x in draw(found).axes[0].lines if x.get_label() == "limit cycle")
        assert line.get_ydata().tolist() == found["cycles"]["calm"][0]["q"]


def hopf():
    """The last knot's height at which the trace, |μ'| − f − α, is 0, and the period there."""

    def surplus(q):
        leaving = 0.0004 * q + 0.005
        return 18.25 * 0.005 / leaving - (5 - leaving * (q - 20))

    q = brentq(surplus, 25, 50)
    leaving = 0.0004 * q + 0.005
    determinant = 0.005 * 0.0004 * 18.25 / leaving - leaving**2
    return 5 - 40 * leaving, 2 * np.pi / np.sqrt(determinant)


def test_the_hopf_bifurcation_is_where_the_closed_form_puts_it():
    key, (height, period) = "service.knots[2][1]", hopf()
    grid = {key: [height - 0.01, height + 0.01], "K_U": [0, 1]}
    found = analyze(
        CYCLING,
        bifurcation={"parameter": key, "from": 3.2, "to": 5, "load": "calm"},
        regimes={"grid": grid, "load": "calm"},
    )
    (event,) = found.bifurcation.events
    assert (event.kind, event.value, event.period) == (
        "stability",
        approx(height, rel=1e-9),
        approx(period),
    )
    assert [branch.stable for branch in found.bifurcation.branches] == [False, True]
    assert "Hopf" in found.summary()
    regimes = [found.regimes.labels[k] for k in found.regimes.cells[0]]
    assert regimes == ["a point that oscillates away", "one stable point, below q_m"]


@pytest.mark.slow
def test_a_slow_spiral_into_the_point_is_no_cycle():
    service = {"knots": [[0, 0], [20, 5], [60, hopf()[0] + 0.02]]}
    found = analyze(
        CYCLING | {"service": service}, basins={"grid": {"R0": [1, 900], "q0": [1, 99]}}
    )
    assert found.cycles is None and "cycles" not in found
    assert found.basins.cells.tolist() == [[0, 0], [0, 0]]


@pytest.mark.parametrize(("K_U", "fates"), [(2, {"settles"}), (3, {"settles", "runs"})])
def test_a_load_that_only_a_thrashing_server_cannot_carry(K_U, fates):
    """K_U = 3 is more than μ(cap) = 2.5, and a short queue still serves it."""
    grid = {"U0": [0, 3000], "q0": [10, 99]}
    plane = analyze(
        THRASHING | {"K_R": 2, "K_U": K_U}, basins={"load": "burst", "grid": grid}
    ).basins
    labels = np.array(plane.labels)[plane.cells]
    assert {label.split()[0] for label in labels.ravel()} == fates
    assert labels[0, 0].startswith("settles")


@pytest.mark.slow
def test_a_burst_can_throw_a_stable_point_onto_the_cycle_around_it():
    given = CYCLING | {"service": {"knots": [[0, 0], [20, 5], [60, 3.1]]}, "R0": 620, "q0": 61}
    given |= {"K_U": 2, "burst_enters": "service_queue"}
    found = analyze(given, critical_burst=2)
    (burst,) = found.critical_burst
    assert burst.cycle == 0 and "oscillating for good" in " ".join(found.summary().split())
    ends = (100 + burst.length * (1 + shift) for shift in (-1e-4, 1e-4))
    states = (
        reference.solve(one(given | {"burst_end": t, "horizon": t}))["final_state"] for t in ends
    )
    paths = (by_scipy(given, (R, q), 6000) for R, _, q in states)
    assert [np.ptp(path.y[1, path.t > 5000]) > 60 for path in paths] == [False, True]

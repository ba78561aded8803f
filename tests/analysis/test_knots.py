"""Analyses of curves with knots, against the reference."""

import numpy as np
import pytest
from pytest import approx

from analysis.samples import AS_KNOTS, HUMPS, THRASHING, analyze, one
from fairsurge import SpecError, plots
from fairsurge._simulators import reference
from support import published


def with_price(knots, **more):
    return AS_KNOTS | {"price": {"knots": np.asarray(knots).tolist(), **more}}


def with_height(model, k, p):
    knots = np.array(model["price"]["knots"])
    knots[k, 1] = p
    return model | {"price": {"knots": knots.tolist()}}


ZIGZAG = with_price([[0, 0], *([36 + 5 * k, 0.04 * (1 - k % 2) + 0.001] for k in range(12))])
ZIGZAG |= {"K_R": 6, "K_U": 0.9}


@pytest.mark.slow
def test_more_fixed_points_than_a_sweep_has_slots():
    points = analyze(ZIGZAG).fixed_points["burst"]
    expected = reference.fixed_points(one(ZIGZAG), ZIGZAG["K_U"])
    assert len(points) > 8
    assert [(x.q, x.stable) for x in points] == [(approx(x.q), x.stable) for x in expected]


def test_folds_are_named_after_their_knots():
    names = {x.kink for x in analyze(HUMPS).load_folds}
    assert names == {f"price.knots[{k}]" for k in (1, 2, 3, 4)}
    late = with_price([[5, 0.005], [45, 0.045], [75, 0.015]]) | {"K_R": 6}
    assert [x.kink for x in analyze(late).load_folds] == ["price.knots[2]", "price.knots[1]"]
    # f is level from p = 0.02 down, which the falling price passes at q = 70.
    floor = {"knots": [[0.02, 0.02], [1, 1]]}
    fold, _ = analyze(published(K_R=6, dropout=floor, r1=None, r2=None)).load_folds
    assert (fold.q, fold.kink) == (approx(70), "dropout.knots[0]")


def test_a_bifurcation_over_a_knot():
    found = analyze(HUMPS, bifurcation={"parameter": "price.knots[3][1]", "from": 0, "to": 0.08})
    assert found.bifurcation.model_value == 0.05 and found.bifurcation.events
    for event in found.bifurcation.events:
        near = (one(with_height(HUMPS, 3, event.value * (1 + x))) for x in (-1e-9, 1e-9))
        assert [len(reference.fixed_points(m, 2.4)) for m in near] == [3, 5]
        assert (event.kind, event.kink) == ("fold", "price.knots[3]")


def test_three_basins_under_two_humps():
    grid = {"U0": [0, 150, 4000], "q0": [10, 60]}
    plane = analyze(HUMPS | {"R0": 100}, basins={"load": "burst", "grid": grid}).basins
    assert set(plane.cells.ravel()) == {0, 2, 4}
    constant = {"R0": 100, "burst_start": 0, "burst_end": 8000, "horizon": 8000}
    for (row, column), cell in np.ndenumerate(plane.cells):
        start = {"U0": grid["U0"][column], "q0": grid["q0"][row]}
        q = reference.solve(one(HUMPS | constant | start), 1e-6)["final_state"][-1]
        assert q == approx(float(plane.labels[cell].split()[-1]), rel=1e-3)


def test_a_price_that_rises_again_ends_what_looked_like_a_runaway():
    """Between q = 70 and 80 the price is 0, and more arrive than can be served."""
    free = with_price([[0, 0], [45, 0.045], [70, 0], [80, 0], [90, 0.05]]) | {"K_R": 6}
    plane = analyze(free, basins={"grid": {"R0": [10, 5000], "q0": [10, 78]}}).basins
    assert all(plane.labels[cell].startswith("settles") for cell in plane.cells.ravel())


@pytest.mark.slow
def test_the_critical_burst_of_a_server_that_thrashes():
    given = THRASHING | {"K_R": 8.5, "K_U": 4}
    (burst,) = analyze(given, critical_burst=4).critical_burst
    ends = (100 + burst.length * (1 + shift) for shift in (-1e-5, 1e-5))
    runs = [reference.solve(one(given | {"burst_end": t, "horizon": 5000}), 1e-9) for t in ends]
    assert [run["bounce_back_time"] < np.inf for run in runs] == [True, False]


def test_wanted_prices_are_sought_on_either_side_of_the_peak():
    found = analyze(HUMPS, inverse={"prices": [0.03, 0.04]}).inverse
    assert found.queues == approx([17.5, 35 + 15 * 0.02 / 0.045])
    given = HUMPS | {"alpha": {"coefficients": found.alpha["coefficients"].tolist()}}
    points = [point.q for point in reference.fixed_points(one(given), 0)]
    assert sorted([*found.queues, *found.further_fixed_points]) == approx(points)
    with pytest.raises(SpecError, match="never falls"):
        analyze(with_price([[0, 0], [45, 0.045]]), inverse={"prices": [0.03, 0.02]})


@pytest.mark.parametrize(("interpolation", "ticks"), [("linear", 63), ("cubic", 1)])
def test_many_knots_do_not_clutter_a_figure(interpolation, ticks):
    q = np.linspace(0, 90, 64)
    found = analyze(with_price(np.c_[q, 0.04 * np.sin(q / 35)], interpolation=interpolation))
    (edge,) = plots.fixed_points(found).axes[0].child_axes
    assert len(edge.get_xticks()) == ticks + 1  # and q_c
    assert sum(bool(label.get_text()) for label in edge.get_xticklabels()) <= 2

"""Bifurcation diagrams and regime maps, against exact counts."""

import numpy as np
import pytest
from pytest import approx

from analysis.samples import PORTRAIT, THREE, THREE_CLASSES, analyze, one
from fairsurge import SpecError
from fairsurge._simulators.reference import fixed_points
from support import published


def diagram(given, parameter, low, high, **more):
    wanted = {"parameter": parameter, "from": low, "to": high, **more}
    return analyze(given, bifurcation=wanted)["bifurcation"]


def exact(given, load="burst", **changes):
    m = one({**given, **changes})
    return fixed_points(m, m.K_U[0] if load == "burst" else 0)


def test_the_known_folds_on_kinks():
    found = diagram(THREE, "K_U", 0, 4)
    assert [event["value"] for event in found["events"]] == approx([11 / 7, 2.2626991], abs=5e-8)
    assert [(event["kind"], event["kink"]) for event in found["events"]] == [
        ("fold", "q_n"),
        ("fold", "q_m"),
    ]
    assert [branch["stable"] for branch in found["branches"]] == [True, True, False, True, True]


@pytest.mark.parametrize(
    ("given", "parameter", "span", "more", "kinds"),
    [
        (THREE, "q_m", (30, 70), {}, {"fold"}),  # the kink moves, and part of the range is invalid
        (THREE, "beta", (1e-5, 1e-1), {"spacing": "log"}, {"fold"}),
        (THREE, "K_R", (1, 20), {"load": "calm"}, {"fold"}),
        ({**THREE, "q_n": 89, "K_U": 0.5, "r2": 0.004}, "K_R", (3, 12), {}, {"fold"}),
        ({**THREE, "K_U": 2.5}, "q_ad", (60, 100), {}, {"cap"}),
        (THREE_CLASSES, "K_U", (0, 6), {}, {"fold", "escape"}),
    ],
)
def test_events_are_located_to_a_billionth(given, parameter, span, more, kinds):
    found, load = diagram(given, parameter, *span, **more), more.get("load", "burst")
    assert {event["kind"] for event in found["events"]} == kinds
    for event in found["events"]:
        values = (event["value"] * (1 + shift) for shift in (-1e-9, 1e-9))
        before, after = (exact(given, load, **{parameter: value}) for value in values)
        assert [point[1:] for point in before] != [point[1:] for point in after]
        assert min(abs(point.q - event["q"]) for point in before + after) < 0.01
    for branch in found["branches"]:
        middle = len(branch["q"]) // 2
        points = exact(given, load, **{parameter: branch["value"][middle]})
        assert (approx(branch["q"][middle]), branch["stable"], branch["on_cap"]) in points


def test_a_smooth_fold_is_where_the_closed_form_puts_it():
    """With α = (100 − q)²/10⁵ and f = (90 − q)/1000, f/α is greatest at q = 80, where it is 2.5."""
    given = {**PORTRAIT, "q_c": 5, "alpha": {"coefficients": [0.1, -0.002, 1e-5]}}
    (fold,) = diagram(given, "K_R", 6, 30, load="calm")["events"]
    assert (fold["value"], fold["q"], fold["kink"]) == (approx(17.5, rel=1e-10), approx(80), None)


def test_a_window_in_the_load_is_found_however_narrow():
    events = diagram({**THREE, "q_n": 45.0001}, "K_U", 0, 4)["events"]
    assert [event["kind"] for event in events] == ["fold", "fold"]
    assert 0 < events[1]["value"] - events[0]["value"] < 1e-5


def test_a_range_without_a_valid_model_is_refused():
    with pytest.raises(SpecError, match="no value in this range"):
        diagram(THREE, "q_n", 10, 20)


@pytest.mark.parametrize("price", ["vanishing", "saturated"])
def test_regimes_agree_with_exact_fixed_points(price):
    given = published(price=price, q_n=75 if price == "saturated" else None)
    grid = {"K_U": [0.1, 1.1, 2.05, 3.1, 5.5], "K_R": [-1, 3, 6, 9]}
    plane = analyze(given, regimes={"grid": grid})["regimes"]
    assert plane["labels"][plane["cells"][0][0]] == "invalid"
    for row, column in np.ndindex(3, 5):
        points = exact(given, K_U=grid["K_U"][column], K_R=grid["K_R"][row + 1])
        expected = {
            (): "no stable point",
            (True,): "one stable point, "
            + ("below q_m" if points and points[0].q < 45 else "congested"),
            (True, False): "stable point and runaway",
            (True, False, True): "several stable points",
        }[tuple(point.stable for point in points)]
        assert plane["labels"][plane["cells"][row + 1][column]] == expected
        assert plane["fixed_point_count"][row + 1][column] == len(points)


@pytest.mark.slow
def test_a_point_that_escapes_at_q_max_under_a_humped_alpha():
    """Just below K_U = μ* the point is so near q_max that α is 0 within rounding."""
    humped = published(alpha={"through": [[0, 0.03], [30, 0.09], [60, 0.04], [100, 0]]})
    last = diagram(humped, "K_U", 0, 7)["events"][-1]
    assert (last["kind"], last["value"]) == ("escape", approx(5))

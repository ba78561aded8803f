"""From wanted fixed points to α."""

import pytest
from pytest import approx

from analysis.samples import PORTRAIT, THREE, THREE_CLASSES, analyze, one
from fairsurge import SpecError
from fairsurge._simulators.reference import fixed_points
from support import published


def test_prices_give_the_line_of_the_phase_portrait():
    """qˢ = p₁/β whatever f is. The paper's f⁻¹(p₁)/β would move the points when r1 is not 1."""
    for r1 in (1, 2):
        found = analyze({**PORTRAIT, "r1": r1}, inverse={"prices": [0.035, 0.005]})["inverse"]
        assert found["queues"] == approx([35, 85])
        assert found["alpha"]["coefficients"] == approx([r1 * 0.364 / 15, r1 * -0.0034 / 15])
        assert found["admissible"] and found["problems"] == []


def test_the_answer_has_the_wanted_points_for_several_classes():
    given = {**THREE_CLASSES, "K_R": [4, 3, 3], "q_ad": None}
    found = analyze(given, inverse={"queues": [30, 80]})["inverse"]
    points = fixed_points(one({**given, "alpha": found["alpha"]}), 0)
    assert [point.q for point in points] == approx([30, 80], rel=1e-10)


@pytest.mark.parametrize(
    ("given", "queues", "problem"),
    [
        (PORTRAIT, [10, 60], "not admissible: it rises"),
        (PORTRAIT, [44, 89], "not admissible: it crosses 0 at q = 90.5882"),
        (PORTRAIT, [35], "not admissible: it is constant"),
        ({**THREE, "K_R": 10}, [40, 60], "further calm fixed points, at q = 90."),
    ],
)
def test_problems_are_said_in_words(given, queues, problem):
    assert problem in str(analyze(given, inverse={"queues": queues}))


@pytest.mark.parametrize(
    ("given", "wanted", "message"),
    [
        (published(), {"queues": [20, 60]}, r"queues\[1\].*larger total K_R than 4.5"),
        (PORTRAIT, {"queues": [35, 95]}, "never drop out"),
        (PORTRAIT, {"queues": [35, 35]}, "given twice"),
        (PORTRAIT, {"queues": [35, 120]}, "above q_max"),
        (PORTRAIT, {"prices": [0.05, 0.005]}, r"prices\[0\].*between 0 and 0.045"),
        (THREE, {"prices": [0.03, 0.005]}, r"prices\[1\].*between 0.015 and 0.045"),
        (published(price="surge", q_m=None, q_n=None), {"prices": [0.03, 0.02]}, "never falls"),
        (PORTRAIT, {}, "either prices"),
    ],
)
def test_impossible_wishes_are_refused(given, wanted, message):
    with pytest.raises(SpecError, match=message):
        analyze(given, inverse=wanted)

"""The separatrix, basin maps, orbits and the critical burst."""

import numpy as np
import pytest
from pytest import approx

from analysis.samples import PORTRAIT, THREE, THREE_CLASSES, analyze, one
from fairsurge import SpecError
from fairsurge._simulators.reference import solve
from support import published


def labels(plane):
    return np.array(plane["labels"])[plane["cells"]]


def test_the_separatrix_passes_through_the_known_points():
    (curve,) = analyze(PORTRAIT)["separatrices"]
    assert np.interp([99.99, 0], curve["q"], curve["R"]) == approx([941.843, 1299.493], abs=1e-3)
    assert np.interp(1100, curve["R"][::-1], curve["q"][::-1]) == approx(65.3258, abs=1e-4)


def test_the_basin_ends_at_the_separatrix():
    found = analyze(PORTRAIT, basins={})
    plane, (curve,) = found["basins"], found["separatrices"]
    border = np.interp(plane["y"]["values"], curve["q"], curve["R"])[:, None]
    beyond = np.array(plane["x"]["values"]) - border
    assert (labels(plane)[beyond < -0.01] == "settles at q = 35").all()
    assert (labels(plane)[beyond > 0.01] == "runs away").all()


def test_two_stable_points_share_the_plane_when_calm():
    found = analyze(published(K_R=10), basins={})
    plane, (curve,) = found["basins"], found["separatrices"]
    low, _, high = (f"settles at q = {point['q']:.6g}" for point in found["fixed_points"]["calm"])
    border = np.interp(plane["y"]["values"], curve["q"], curve["R"])[:, None]
    assert (labels(plane) == np.where(plane["x"]["values"] < border, low, high)).all()


@pytest.mark.parametrize(
    ("given", "load", "grid"),
    [
        ({**THREE_CLASSES, "q_ad": None}, "calm", {"R0[0]": [10, 3000], "U0": [0, 400]}),
        (THREE, "burst", {"R0": [10, 480], "q0": [10, 95]}),
    ],
)
def test_fates_agree_with_scipy(given, load, grid):
    found = analyze(given, basins={"load": load, "grid": grid})
    assert len(set(labels(found["basins"]).ravel())) == 2
    (x, xs), (y, ys) = grid.items()
    constant = {"K_U": found["loads"][load], "burst_start": 0, "burst_end": 1500, "horizon": 1500}
    for (row, column), label in np.ndenumerate(labels(found["basins"])):
        start = {x: xs[column]} if x == "R0" else {"R0": [xs[column], 20, 10]}
        q = solve(one({**given, **constant, **start, y: ys[row]}), 1e-6)["final_state"][-1]
        assert q > 92 if label == "runs away" else q == approx(float(label.split()[-1]), rel=1e-3)


def test_starts_above_the_cap_are_marked_invalid():
    grid = {"R0": [100, 3000], "q0": [10, 90]}
    plane = analyze({**PORTRAIT, "q_ad": 82}, basins={"grid": grid})["basins"]
    assert labels(plane).tolist() == [["settles at q = 35"] * 2, ["invalid"] * 2]


def test_orbits_slide_along_the_cap_and_come_home():
    capped = {**PORTRAIT, "q_ad": 82}
    (path,) = analyze(capped, orbits=[[1400, 5]])["orbits"]
    assert (path["R"][0], path["q"][0], max(path["q"]), path["q"][-1]) == approx((1400, 5, 82, 35))
    with pytest.raises(SpecError, match=r"orbits\[1\].*above the cap"):
        analyze(capped, orbits=[[1, 1], [1, 90]])


@pytest.mark.parametrize(
    ("given", "K_U"), [(PORTRAIT, 6), (published(K_R=10), 3), ({**THREE_CLASSES, "q_ad": None}, 6)]
)
def test_the_critical_burst_parts_recovery_from_collapse(given, K_U):
    (burst,) = analyze(given, critical_burst=K_U)["critical_burst"]
    ends = (given["burst_start"] + burst["length"] * (1 + shift) for shift in (-1e-5, 1e-5))
    models = (one({**given, "K_U": K_U, "burst_end": end, "horizon": 4000}) for end in ends)
    assert [solve(m, 1e-9)["bounce_back_time"] < np.inf for m in models] == [True, False]


def test_bursts_that_have_no_critical_length():
    (light,) = analyze(PORTRAIT, critical_burst=2)["critical_burst"]
    assert light["length"] is None and light["tested_up_to"] > 10_000 and not light["guaranteed"]
    (capped,) = analyze({**PORTRAIT, "q_ad": 82}, critical_burst=50)["critical_burst"]
    assert capped["length"] is None and capped["guaranteed"]
    (lost,) = analyze({**PORTRAIT, "R0": 1500}, critical_burst=1)["critical_burst"]
    assert lost["length"] == 0

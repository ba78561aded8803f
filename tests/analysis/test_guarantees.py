"""The paper's theorems: known values, and trajectories that try to break each promise."""

import runpy

import numpy as np
import pytest
from matplotlib.path import Path
from pytest import approx

import fairsurge
from analysis.samples import (
    CALM,
    PORTRAIT,
    ROOT,
    THREE,
    THREE_CLASSES,
    analyze,
    copies,
    one,
    random_models,
    theorems_of,
)
from fairsurge._analysis.constant_load import starting_at, under_load
from fairsurge._analysis.regions import eta_1, eta_2
from fairsurge._equilibria.fixed_points import steady_state
from fairsurge._equilibria.guarantees import guarantee_outcomes, landmarks
from fairsurge._equilibria.leaving import leaving_rate
from fairsurge._model import equations
from fairsurge._model.equations import State
from fairsurge._simulators.fluid.simulator import Fluid
from support import CASES, published

# α = 0.2·(1 − q/100)², which meets every assumption of the one-class theorems as they are stated.
TEXTBOOK = published(price="vanishing", q_n=None, q_c=5, K_R=5.5, r1=3, q_ad=50)
TEXTBOOK["alpha"] = {"coefficients": [0.2, -0.004, 2e-5]}


def by_name(rows):
    return {row["name"]: row for row in rows}


def paths(given, R, q, K_U=0.0):
    """R (start, time, class) and q (start, time) from each start."""
    m = starting_at(copies(one(given), len(q)), State(R, 0 * q, q))
    found = Fluid(1e-10).trajectories(under_load(m, K_U, 0, 6000), np.geomspace(0.01, 6000, 60))
    return found["R"], found["q"]


def test_known_values():
    found = analyze(PORTRAIT)["guarantee"]
    assert found["R_dagger"] == approx(412.087912, abs=5e-7)
    assert found["q_dagger_one_class"] == approx(54.254742545, abs=5e-9)
    assert found["q_dagger_n_class"] == approx(73.369565215, abs=5e-9)
    assert (found["q_ad_safe_min"], found["q_ad_safe_max"]) == approx((54.2547425, 85))


def test_the_guarantee_in_a_sweep_and_as_an_empty_range():
    extra = ["recovery_guaranteed", "guarantee_margin", "q_ad_safe_min", "q_ad_safe_max"]
    caps = {"q_ad": np.array([54.2, 54.3, 82, 84.99, 85.01, np.inf])}
    found = fairsurge.evaluate({"model": PORTRAIT, "extra_outcomes": extra}, caps)
    assert found.recovery_guaranteed.values.tolist() == [0, 1, 1, 1, 0, 0]
    assert found.q_ad_safe_max.values == approx(85)
    congested = guarantee_outcomes(one(published(K_R=12)))
    assert (congested["q_ad_safe_min"], congested["q_ad_safe_max"]) == (np.inf, -np.inf)


def test_classes_that_respond_alike_count_as_one():
    whole, thirds = analyze(PORTRAIT), analyze({**PORTRAIT, "K_R": [5, 3, 2]})
    for key in ("R_dagger", "q_ad_safe_min", "guarantee_margin"):
        assert thirds["guarantee"][key] == approx(whole["guarantee"][key])
    assert thirds["separatrices"][0]["R"] == approx(whole["separatrices"][0]["R"])


def test_the_authors_examples_break_standing_assumptions_that_the_proof_can_spare():
    rows = by_name(analyze(published())["assumptions"])
    assert (rows["excess_demand"]["met"], rows["excess_demand"]["margin"]) == (False, -0.5)
    assert rows["full_service"]["margin"] == approx(21.5223633 - 35)
    theorem = by_name(analyze({**PORTRAIT, "q_ad": 82})["theorems"])["recovery_one_class"]
    assert theorem["applies"]
    assert theorem["unmet_but_not_needed"] == ["alpha_ends_at_zero", "alpha_smooth", "full_service"]
    theorem = by_name(analyze(TEXTBOOK)["theorems"])["recovery_one_class"]
    assert theorem["applies"] and not theorem["unmet_but_not_needed"]


def test_several_classes_are_promised_only_an_invariant_set():
    found = analyze(THREE_CLASSES)
    assert found["guarantee"]["recovery_guaranteed"]
    assert "recovery_one_class" not in by_name(found["theorems"])
    assert "a return to the point itself is not proved" in " ".join(str(found).split())


@pytest.mark.parametrize("classes", [1, 3])
def test_landmarks_against_a_fine_grid(classes):
    m = random_models(2, 60, classes)
    marks, share = landmarks(m), np.linspace(0, 1, 2001)
    for k in np.flatnonzero(marks.balance.shape.admissible & (marks.price.q_m < m.q_max)):
        single, q_m = m.take([k]), marks.price.q_m[k]
        least = leaving_rate(single, q_m * share).min(axis=1)
        assert marks.least_leaving[:, k] == approx(least, rel=1e-6)
        q = q_m + share * (100 - q_m)
        lowest = (leaving_rate(single, q) <= least[:, None]).all(axis=0)
        assert marks.q_dagger_n_class[k] == approx(np.append(q[lowest], np.inf)[0], abs=0.05)
        if classes == 1 and marks.q_dagger_one_class[k] < 100:
            assert eta_1(single, marks.q_dagger_one_class[k]) == approx(single.K_R[0] / least)


@pytest.mark.parametrize("classes", [1, 3])
def test_assumptions_range_and_margin_tell_one_story(classes):
    m = random_models(3, 60, classes)
    found = guarantee_outcomes(m)
    guaranteed = found["recovery_guaranteed"] == 1
    assert 5 <= guaranteed.sum() <= 55
    no_saddle = np.isinf(landmarks(m).q_u) & (found["q_ad_safe_max"] == 100)
    in_range = (found["q_ad_safe_min"] < m.cap) & ((m.cap < found["q_ad_safe_max"]) | no_saddle)
    assert (in_range == guaranteed).all()
    for k in range(m.size):
        single = m.take([k])
        name = "recovery_one_class" if classes == 1 else "recovery_n_class"
        assert theorems_of(single)[name].applies == guaranteed[k]
        assert guarantee_outcomes(single)["guarantee_margin"] == found["guarantee_margin"][k]


def test_the_margin_is_continuous_in_the_cap():
    def largest_step(count):
        m = copies(one(PORTRAIT), count)._replace(cap=np.linspace(40, 100, count))
        return abs(np.diff(guarantee_outcomes(m)["guarantee_margin"])).max()

    assert largest_step(10_001) < 0.12 * largest_step(1001)


@pytest.mark.parametrize("classes", [1, 3])
def test_guaranteed_models_return_after_a_heavy_burst(classes):
    m = random_models(4, 600, classes)
    m = m.take(guarantee_outcomes(m)["guarantee_margin"] > 0.01)
    assert m.size > 50
    after, ok = Fluid().final_state(under_load(m, 9, 0, 400))
    end, ended = Fluid().final_state(under_load(starting_at(m, after), 0, 0, 30_000))
    home = steady_state(m, CALM, landmarks(m).q_s)
    assert ok.all() and ended.all()
    assert np.vstack(end) == approx(np.vstack(home), rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("q_ad", [54.5, 82, None])
@pytest.mark.parametrize("decay", [0.002, 0.01])
@pytest.mark.slow
def test_a_capped_system_returns_once_the_load_tends_to_zero(q_ad, decay):
    fading = {"K_U": 12, "burst_decay": decay, "burst_end": 20_000, "horizon": 20_000}
    m = copies(one({**PORTRAIT, **fading, "q_ad": q_ad}), 30)
    R, U, q = np.random.default_rng(5).random((3, 30))
    end, ok = Fluid().final_state(starting_at(m, State(2000 * R[None], 2000 * U, m.cap * q)))
    assert ok.all()
    assert end.q == approx(35 if q_ad else 100, rel=1e-5)
    if q_ad:
        assert np.vstack([end.R - 15000 / 77, end.U]) == approx(0, abs=1e-3)


@pytest.mark.parametrize(
    ("given", "q_hat"),
    [(PORTRAIT, None), (PORTRAIT, 54.5), (PORTRAIT, 84.9), (THREE, None), (TEXTBOOK, 44)],
)
def test_the_polygon_keeps_its_trajectories_and_brings_them_home(given, q_hat):
    found = analyze(given, q_hat=q_hat)
    corners, rng = np.array(found["guarantee"]["polygon"]), np.random.default_rng(6)
    edges = np.linspace(corners, np.roll(corners, -1, axis=0), 25).reshape(-1, 2)
    starts = np.vstack([edges, rng.dirichlet([0.5] * 5, 100) @ corners])
    R, q = paths(given, starts[:, :1].T, starts[:, 1])
    centre = corners.mean(axis=0)
    outline = Path(centre + (1 + 1e-8) * (corners - centre))
    assert outline.contains_points(np.column_stack([R.ravel(), q.ravel()])).all()
    assert q[:, -1] == approx(found["fixed_points"]["calm"][0]["q"], rel=1e-6)


def test_the_paper_s_polygon_can_leak_if_it_reaches_below_q_m():
    """The counterexample of docs/paper.md: q̂ = 45 and R̂ = 29.4 are allowed by Theorem 3.4."""
    m, promised = one(TEXTBOOK), analyze(TEXTBOOK)["guarantee"]
    q = np.linspace(0, 45, 450_001)
    C = np.array([eta_2(m, q[-1:]).item(), 45])
    D = np.array([29.4, np.interp(29.4, eta_1(m, q), q)])
    assert promised["q_dagger_one_class"] < 45 < promised["q_ad_safe_max"]
    assert max(promised["R_dagger"], C[0]) < 29.4 < eta_1(m, np.array([45.0]))
    R, q = np.linspace(C, D, 50).T
    change = equations.vector_field(m, CALM, State(R[None], 0 * q, q))
    outward = (C[1] - D[1]) * change.R + (D[0] - C[0]) * change.q
    assert outward.max() > 0.1


def box_starts(box):
    """Inside the box, and on its faces, edges and corners."""
    size = np.array([*box["R"], box["q"]])[:, None]
    starts = size * np.random.default_rng(7).uniform(-0.3, 1.6, (len(size), 300)).clip(0, 1)
    return starts[:-1], starts[-1]


@pytest.mark.parametrize(
    ("given", "q_hat"),
    [
        (PORTRAIT, 73.4),
        (THREE_CLASSES, 79.1),
        ({**THREE_CLASSES, "q_ad": None}, 88.5),
        (CASES["three-classes"]["model"], None),
    ],
)
def test_boxes_keep_their_trajectories(given, q_hat):
    box = analyze(given, q_hat=q_hat)["guarantee"]["box"]
    R, q = paths(given, *box_starts(box))
    assert (R / box["R"]).max() <= 1 + 1e-8 and q.max() <= box["q"] * (1 + 1e-8)


def test_no_box_is_offered_below_q_dagger():
    with pytest.warns(fairsurge.SpecWarning, match="q_hat"):
        assert analyze(THREE_CLASSES, q_hat=78)["guarantee"]["box"] is None


@pytest.mark.parametrize(
    "changes", [{}, {"q_ad": 60, "K_U": 9}, {"K_U": 4.9, "burst_enters": "service_queue"}]
)
def test_the_saturated_box_holds_under_load(changes):
    given = {**THREE, **changes}
    box = analyze(given)["guarantee"]["saturated_box"]
    R, _ = paths(given, *box_starts(box), K_U=given["K_U"])
    assert R.max() <= box["R"][0] * (1 + 1e-8)


def test_the_saturated_box_is_bounded_by_K_R_and_not_by_K_U():
    found = analyze(THREE)
    box = found["guarantee"]["saturated_box"]
    assert (box["c_sat"], box["R"]) == (approx([0.015]), approx([6 / 0.015]))
    assert found["fixed_points"]["burst"][2]["R"][0] > THREE["K_U"] / 0.015


def test_the_search_on_several_capped_classes():
    search = runpy.run_path(str(ROOT / "benchmarks" / "capped_classes.py"))
    rng = np.random.default_rng(0)
    m = search["draw_models"](rng, 3, 40)
    for k in range(20):
        theorem = theorems_of(m.take([k]))["recovery_n_class"]
        assert theorem.applies and not theorem.unmet_but_not_needed
    assert (search["final_distances"](rng, m, 4) <= 1e-6).all()
    # The search can fail: with the cap above the saddle at q = 88.6, some starts stay away.
    for q_ad, all_home in ((84, True), (89.5, False)):
        distances = search["final_distances"](rng, one({**THREE_CLASSES, "q_ad": q_ad}), 40, 7)
        assert (distances <= 1e-6).all() == all_home

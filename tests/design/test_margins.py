"""Margins and refinement, against known folds, exact counts and solved problems."""

from functools import partial

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import fairsurge
from design.helpers import RATIO, SWEEPS, assert_room_ends_at_a_fold, small
from fairsurge._equilibria.balance import balance_curve
from fairsurge._simulators import reference
from fairsurge._spec import load
from fairsurge._spec.build import build, single
from fairsurge._spec.study_models import StudyModels
from fairsurge._study.candidates import front
from fairsurge._study.differences import SAFETY, Measured, central
from fairsurge._study.folds import room_for_load
from fairsurge._study.levers import Levers
from fairsurge._study.refine import refine
from support import CASES, published

FOLDS = 1.5714286, 2.2626991


def refined(measure, starts):
    return refine(partial(central, measure, 1e-6), starts, 80)


@pytest.mark.parametrize("K_U", [0, 1.5, 2, 2.5])
def test_room_is_the_distance_to_the_published_folds(K_U):
    m = single(load({"model": published(K_R=6)}))
    room = room_for_load(m, balance_curve(m), K_U, count=3)[:, 0]
    assert room == pytest.approx([K_U - FOLDS[0], FOLDS[1] - K_U], abs=1e-7)


def test_a_count_that_no_load_gives_is_infinitely_far():
    m = single(load({"model": published(price="surge")}))
    assert (room_for_load(m, balance_curve(m), 2, count=3) == -np.inf).all()


@pytest.mark.parametrize("price", ["saturated", "vanishing"])
def test_the_exact_count_holds_within_the_room_and_ends_with_it(price):
    rng, size = np.random.default_rng(0), 12
    model = published(price=price, alpha={"start": 0.05, "shape": [0.5, 0.5]}, K_R=[2, 2, 2])
    q_m = rng.uniform(35, 50, size)
    columns = {"q_m": q_m, "q_n": q_m * rng.uniform(1.2, 2, size), "r1[0]": rng.uniform(0, 2, size)}
    columns |= {"alpha.shape[0]": rng.random(size), "q_ad": rng.choice([70, 90, np.inf], size)}
    m, _ = build(load({"model": model}), columns)
    for i, K_U in enumerate(rng.uniform(0, 3, size)):
        assert_room_ends_at_a_fold(m.take([i]), K_U)


def test_refinement_finds_an_optimum_on_a_curved_constraint_beside_a_cliff():
    def measure(x, _):
        in_disc = 0.25 - (x**2).sum(axis=1)
        return Measured(-x @ [[3], [4]], np.where(x[:, 0] > 0.35, -10, in_disc)[:, None])

    found = refined(measure, np.array([[0.0, 0.0], [0.1, 0.9], [0.2, 0.1]]))
    assert found == pytest.approx(np.tile([0.3, 0.4], (3, 1)), abs=2e-4)
    assert (measure(found, None).margins > 0.4 * SAFETY).all()


def test_an_interrupted_refinement_leaves_no_thread_waiting():
    def measure(x, _):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        refined(measure, np.zeros((4, 2)))


def test_the_front_is_what_nothing_dominates():
    cost = np.random.default_rng(1).integers(0, 12, (200, 3)).astype(float)
    kept = {tuple(a) for a in cost if not any((b <= a).all() and (b < a).any() for b in cost)}
    assert sorted(map(tuple, cost[front(cost)])) == sorted(kept)


def test_rounded_levers_keep_the_strict_inequalities_even_in_the_corners():
    levers = Levers(StudyModels(load(SWEEPS / "design.yaml")))
    x = np.vstack([np.random.default_rng(2).random((50, 5)), np.indices([2] * 5).reshape(5, -1).T])
    values = levers.rounded(x)
    assert (values["q_m"] < values["q_n"]).all()
    assert (values["q_n"] < np.minimum(2 * values["q_m"], 100)).all()
    assert levers.shares(values) == pytest.approx(x, abs=1e-6)


def test_score_judges_designs_and_never_passes_a_failed_one():
    condition = {"model": {"K_R": 6}, "K_U": 2, "count": 3, "points": [{}, {"stable": False}]}
    spec = small(conditions=[condition])
    scored = fairsurge.score(spec, {"q_m": [45, 80]})  # at 80, q_n lies below q_m
    expected = CASES["published-saturated"]["expected"]
    assert scored.objective_value.sel(objective=RATIO)[0] == pytest.approx(expected[RATIO])
    margins = [(FOLDS[1] - 2) / 5, 1, 1 - expected["bounce_back_time"] / 180, 1]
    assert scored.margin[0].values == pytest.approx(margins, rel=1e-5)
    assert scored.feasible.values.tolist() == [True, False]
    assert (scored.margin[1] < 0).all()

    starved = fairsurge.score(small(limits={}) | {"solver": {"max_steps": 2}}, {"q_m": [45]})
    assert not starved.feasible.item()


@pytest.mark.parametrize(
    ("over", "summary"),
    [("mean", np.mean), ("worst", np.min), (0.3, lambda values: np.sort(values)[1])],
)
def test_scenarios_are_summarised_as_asked(over, summary):
    sweep = {"grid": {"K_U": [2, 3, 4, 5, 6]}}
    limits = {"peak_queue": {"max": 1.1, "relative": True}}
    spec = small(objective={"maximize": RATIO, "over": over}, limits=limits)
    spec["design"]["fresh"] = {"grid": {"K_U": [2.5]}}
    scored = fairsurge.score(spec | {"sweep": sweep}, {"q_m": [50]})

    ours, base = (fairsurge.evaluate({"model": published(q_m=x)}, sweep["grid"]) for x in (50, 45))
    assert scored.objective_value.item() == pytest.approx(summary(ours[RATIO].values))
    room = (1.1 * base.peak_queue - ours.peak_queue).min() / (1.1 * base.peak_queue.max())
    assert scored.margin[0, 0] == pytest.approx(room.item(), rel=1e-4)


def test_an_alpha_given_by_fixed_points_is_not_fitted_again_under_another_load():
    model = published(price="vanishing", K_R=10, q_c=55, alpha={"fixed_points": [35, 85]})
    condition = {"model": {"K_R": 9}, "points": [{"max": 0}]}
    spec = small(model, levers={"alpha.fixed_points[1]": [70, 88]}, conditions=[condition])
    q = -100 * fairsurge.score(spec, {"alpha.fixed_points[1]": [85]}).margin[0, 0]

    m = single(load({"model": model}))
    assert q == pytest.approx(reference.fixed_points(m._replace(K_R=0.9 * m.K_R), 0)[0].q)


def test_refinement_does_not_depend_on_the_number_of_cores():
    def measure(x, _):
        return Measured(np.cos(5 * x).sum(axis=1, keepdims=True), 0.3 - x * x[:, ::-1])

    found = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            found.append(refined(measure, np.random.default_rng(3).random((8, 5))))
    assert (found[0] == found[1]).all()

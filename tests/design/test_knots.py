"""Studies whose levers are knots."""

import numpy as np
import pytest
from scipy.optimize import brentq

import fairsurge
from design.helpers import RATIO, assert_room_ends_at_a_fold, small, with_price_knots
from fairsurge._simulators import reference
from fairsurge._spec import load
from fairsurge._spec.build import build, single
from fairsurge._spec.study_models import StudyModels
from fairsurge._study.levers import Levers
from support import CASES, published

SATURATED = with_price_knots([[0, 0], [45, 0.045], [75, 0.015]])
HUMPS = [[0, 0], [40, 0.08], [46, 0.01], [52, 0.08], [58, 0.01], [64, 0.08], [70, 0.005]]


def cubic(*knots):
    return {"knots": list(knots), "interpolation": "cubic"}


CURVED = SATURATED | {
    "price": cubic([0, 0], [45, 0.045], [60, 0.03], [75, 0.015]),
    "alpha": cubic([0, 0.05], [40, 0.04], [75, 0.02], [100, 0]),
    "service": cubic([0, 0], [20, 3.5], [35, 5]),
    "dropout": [cubic([0, 0], [0.02, r], [0.05, 2 * r], [0.1, 3 * r]) for r in (0.01, 0.03)],
    "K_R": [2, 2.5],
    "R0": [25, 25],
    **dict.fromkeys(["mu_star", "q_c", "r1", "r2"]),
}


def test_the_winner_is_scipys_optimum_and_its_spec_runs(tmp_path):
    """Any lower floor of the price is fairer, until the queue gets too long."""

    def solved(floor):
        model = with_price_knots([[0, 0], [45, 0.045], [75, floor]])
        return reference.solve(single(load({"model": model})))

    edge = brentq(lambda floor: solved(floor)["peak_queue"] - 85, 0.005, 0.045, xtol=1e-9)
    key, store = "price.knots[2][1]", tmp_path / "x.zarr"
    grid = {key: {"from": 0, "to": 0.045, "count": 901}}
    swept = fairsurge.sweep({"model": SATURATED, "sweep": {"grid": grid}}, store)
    spec = small(SATURATED, levers={key: [0, 0.045]}, limits={"peak_queue": {"max": 85}}, trials=24)
    result = fairsurge.optimize(spec, tmp_path / "out", warm_start=store)

    winner = result.summary.winner
    assert winner.levers[key] == pytest.approx(edge, rel=1e-3)
    assert winner.objectives == pytest.approx([solved(edge)[RATIO]], rel=1e-4)
    assert winner.objectives[0] >= swept[RATIO].where(swept.peak_queue <= 85).max()
    assert "warm start" in result.trials.origin
    again = fairsurge.simulate(tmp_path / "out" / "best.yaml")
    assert again[RATIO] == pytest.approx(winner.objectives[0])
    surge = result.summary.compared["surge"]
    assert surge.objectives == pytest.approx([CASES["published-surge"]["expected"][RATIO]])


def test_every_design_has_its_knots_in_order_and_within_their_ranges():
    ranges = {f"price.knots[{k}][0]": [0, 100] for k in (1, 2, 3)}
    ranges |= {"alpha.knots[1][0]": [30, 90], "service.knots[2][0]": [10, 50]}
    ranges |= {"dropout[0].knots[1][1]": [0.005, 0.1], "dropout[0].knots[2][1]": [0, 0.02]}
    models = StudyModels(load(small(CURVED, levers=ranges)))
    levers, corners = Levers(models), np.indices([2] * 7).reshape(7, -1).T
    meeting = levers.shares(dict.fromkeys(ranges, np.array([50.0]))).clip(0, 1)
    scattered = np.random.default_rng(0).random((4000, 7))
    values = levers.rounded(np.vstack([scattered, corners, meeting]))
    assert build(models.searched, values)[1].all()
    assert all(low <= x <= high for key, (low, high) in ranges.items() for x in values[key])
    # Those of three independent uniform numbers, once sorted.
    means = [values[f"price.knots[{k}][0]"][:4000].mean() for k in (1, 2, 3)]
    assert means == pytest.approx([25, 50, 75], abs=1)
    for key, x in levers.values(levers.shares(values)).items():
        assert x == pytest.approx(values[key], rel=1e-6)


def test_a_range_beyond_the_next_knot_is_refused_before_any_file(tmp_path):
    spec = small(SATURATED, levers={"price.knots[1][0]": [80, 90]})
    with pytest.raises(fairsurge.SpecError, match=r"price.knots\[1\]\[0\].*no room between"):
        fairsurge.optimize(spec, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_designs_out_of_order_are_scored_as_infeasible():
    key = "price.knots[1][0]"
    spec = small(SATURATED, levers={key: [30, 90]}, conditions=[{"count": 1}])
    assert fairsurge.score(spec, {key: [45, 80]}).feasible.values.tolist() == [True, False]


def test_a_condition_can_ask_for_seven_fixed_points():
    last = {"stable": True, "min": "price.knots[6][0]"}
    condition = {"K_U": 2, "count": 7, "points": [{}] * 5 + [{"stable": False}, last]}
    model, key = with_price_knots(HUMPS), "price.knots[4][1]"
    spec = small(model, levers={key: [0, 0.08]}, conditions=[condition], limits={})
    spec["design"]["objective"] = {"minimize": RATIO}
    result = fairsurge.optimize(spec)

    def count(dip):
        knots = [*HUMPS[:4], [58, dip], *HUMPS[5:]]
        return len(reference.fixed_points(single(load({"model": with_price_knots(knots)})), 2))

    dip = result.summary.winner.levers[key]
    assert (count(dip), count(1.001 * dip)) == (7, 5)


def test_the_room_for_load_ends_at_a_fold_of_any_curves():
    rng, size = np.random.default_rng(0), 6
    columns = {"alpha.knots[1][1]": rng.uniform(0, 0.08, size)}
    columns |= {"service.knots[1][1]": rng.uniform(3, 8, size), "q_ad": rng.uniform(70, 99, size)}
    m, _ = build(load({"model": CURVED}), columns)
    for i, K_U in enumerate(rng.uniform(1, 4, size)):
        assert_room_ends_at_a_fold(m.take([i]), K_U)


@pytest.mark.slow
def test_a_study_of_all_four_curves_beats_a_large_sample(tmp_path):
    ranges = {"price.knots[1][0]": [20, 70], "price.knots[2][0]": [20, 70]}
    ranges |= {"alpha.knots[2][0]": [30, 95], "dropout[0].knots[1][1]": [0, 0.03]}
    ranges |= {"service.knots[1][1]": [2, 4]}
    limits = {"bounce_back_time": {"max": 1, "relative": True}}
    result = fairsurge.optimize(small(CURVED, levers=ranges, limits=limits, screen=1024), tmp_path)
    assert result.trials[RATIO].notnull().all()

    sample = {"count": 4096, "ranges": ranges}
    swept = fairsurge.sweep({"model": CURVED, "sweep": {"sample": sample}})
    limit = result.summary.compared["baseline"].outcomes["bounce_back_time"]
    best = reference.solve(single(load(tmp_path / "best.yaml")))
    assert best["bounce_back_time"] <= limit
    assert best[RATIO] > swept[RATIO].where(swept.bounce_back_time <= limit).max()


@pytest.mark.slow  # a sampled function has many knots, which takes a solver of its own
def test_score_covers_a_function_as_evaluate_does():
    def spec(**settings):
        model = {key: x for key, x in published().items() if key not in ("r1", "r2")}
        dropout = {"function": lambda p: 0.002 + p**2, **settings}
        return small(model | {"dropout": dropout}, levers={"beta": [5e-4, 1e-3]})

    beyond = {"beta": [1e-3, 4e-3]}
    scores, outcomes = fairsurge.score(spec(), beyond), fairsurge.evaluate(spec(), beyond)
    assert scores.revenue.values == pytest.approx(outcomes.revenue.values, rel=1e-5)
    for judge in (fairsurge.score, fairsurge.evaluate):
        with pytest.warns(fairsurge.SpecWarning, match="Points beyond are flagged invalid"):
            revenue = judge(spec(over=[0, 0.11]), beyond).revenue
        assert revenue.isnull().values.tolist() == [False, True]

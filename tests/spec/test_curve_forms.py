"""Curves by knots in a spec: changing between the forms, varying knots, and bad input."""

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import PchipInterpolator

import fairsurge
from fairsurge import SpecError, SpecWarning
from fairsurge._spec import dump, load, with_model
from fairsurge._spec.build import build, single
from fairsurge._spec.points import Points
from fairsurge._spec.study_models import StudyModels
from support import published, with_knots

pytestmark = pytest.mark.filterwarnings("error::fairsurge.SpecWarning")

PRICE, SERVICE = [[0, 0], [45, 0.045], [75, 0.015]], [[0, 0], [35, 5], [100, 3]]
DROPOUT, ALPHA = [[0, 0], [0.03, 0.02]], [[0, 0.06], [50, 0.05], [100, 0]]
PRICED = with_knots(price=PRICE)
ALL = with_knots("cubic", price=PRICE, service=SERVICE, alpha=ALPHA) | {
    "r1": None,
    "dropout": [{"knots": DROPOUT}, {"knots": DROPOUT, "slopes": [1, 0]}],
}
STUDY = {"levers": {"K_R": [4, 5]}, "objective": {"maximize": "revenue"}}


def model_of(source, *overrides):
    return load(source, overrides).resolved()["model"]


def swept(spec):
    spec = load(spec)
    return build(spec, Points(spec).columns(0, 100))


@pytest.mark.parametrize(
    ("curve", "knots", "named"),
    [
        ("price", PRICE, {"price": "saturated", "beta": 1e-3, "q_m": 45, "q_n": 75}),
        ("service", SERVICE, {"mu_star": 5, "q_c": 35}),
        ("dropout", DROPOUT, {"r1": 1, "r2": 0}),
        ("alpha", ALPHA, {"alpha": published()["alpha"]}),
    ],
)
def test_each_form_replaces_the_other(write, curve, knots, named):
    before = model_of("published.yaml")
    after = {key: x for key, x in before.items() if key not in named} | {curve: {"knots": knots}}
    write("knots.yaml", dump({"extends": "published.yaml", "model": {curve: {"knots": knots}}}))
    assert model_of("knots.yaml") == after
    assert model_of("published.yaml", f"{curve}={{knots: {knots}}}") == after
    assert model_of("published.yaml", f"{curve}.knots={knots}") == after
    assert model_of(with_model(load("published.yaml"), {f"{curve}.knots": knots})) == after

    assert model_of({"extends": "knots.yaml", "model": named}) == before
    assert model_of("knots.yaml", *(f"{key}={x}" for key, x in named.items())) == before
    assert model_of(with_model(load("knots.yaml"), named)) == before


def test_new_knots_start_afresh(write):
    write("cubic.yaml", dump({"model": PRICED | {"price": {"knots": PRICE, "slopes": [0, 0, 0]}}}))
    new = {"knots": SERVICE}
    assert model_of({"extends": "cubic.yaml", "model": {"price": new}})["price"] == new
    assert model_of("cubic.yaml", f"price.knots={SERVICE}")["price"] == new
    both = model_of("cubic.yaml", "price.interpolation=cubic", f"price.knots={SERVICE}")
    assert both["price"] == new | {"interpolation": "cubic"}
    assert "slopes" not in model_of("cubic.yaml", "price.interpolation=linear")["price"]
    assert model_of("cubic.yaml", "price.knots[1][0]=40")["price"]["slopes"] == [0, 0, 0]
    assert model_of({"model": ALL}, f"dropout[1].knots={DROPOUT}")["dropout"][1] == {
        "knots": DROPOUT
    }


def test_a_change_of_form_keeps_the_classes():
    listed, shared = {"model": published(r1=[1, 2])}, f"dropout.knots={DROPOUT}"
    assert model_of(listed, shared)["K_R"] == [4.5, 4.5]
    assert load({"model": ALL}, ["r1=2"]).classes == 2
    assert load({"model": ALL}, [f"dropout={{knots: {DROPOUT}}}"]).classes == 2
    m = single(load(listed, [shared, "dropout[1].knots[1][1]=0.5"]))
    assert m.dropout(np.ones(1)).ravel().tolist() == [0.02, 0.5]


def test_keys_beside_the_knots_that_replace_them_are_pointed_out():
    with pytest.warns(SpecWarning, match="beta: has no effect: `price` is given by knots"):
        assert model_of({"model": PRICED}, "beta=1") == model_of({"model": PRICED})
    with pytest.warns(SpecWarning, match="has no effect: `service` is given by knots") as caught:
        assert "q_c" not in model_of({"model": published(service={"knots": SERVICE})})
    assert len(caught) == 2
    with pytest.raises(SpecError, match=r"replace r1; .* dropout\[1\].knots\[i\]\[0\]"):
        fairsurge.evaluate({"model": ALL}, {"r1[0]": [1, 2]})


def test_a_spec_with_knots_loads_from_what_it_resolves_to(write):
    spec = load({"model": ALL, "sweep": {"cases": [{"price.knots[1][1]": 0.1}, {"K_U": 1}]}})
    assert load(write("again.yaml", dump(spec.resolved()))).digest == spec.digest
    assert "r1" not in spec.resolved()["model"]


def test_arrays_and_frames_are_knots():
    frame = pd.DataFrame(PRICE, columns=["queue", "toll"])
    for knots in (np.array(PRICE), frame, frame[["toll", "queue"]], pd.DataFrame(PRICE)):
        assert model_of({"model": PRICED | {"price": {"knots": knots}}})["price"]["knots"] == PRICE


@pytest.mark.parametrize("count", [2, 3, 4, 64])
def test_cubic_interpolation_is_scipys_pchip(count):
    rng, q = np.random.default_rng(count), np.linspace(0, 100, 2001)
    for _ in range(10):
        x, y = np.sort(rng.uniform(0, 100, count)), rng.integers(0, 4, count) * rng.random()
        m = single(load({"model": with_knots("cubic", price=np.c_[x, y])}))
        expected = PchipInterpolator(x, y)(q.clip(x[0], x[-1]))
        np.testing.assert_allclose(m.price(q[:, None])[:, 0], expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("interpolation", ["linear", "cubic"])
def test_one_knot_is_a_flat_price(interpolation):
    m = single(load({"model": with_knots(interpolation, price=[[10, 0.02]])}))
    assert m.price(np.array([[0.0], [10], [99]])).ravel().tolist() == [0.02] * 3


def test_any_knot_can_be_swept_and_impossible_points_are_flagged(write):
    write("cases.csv", "name;dropout[1].knots[0][1]\nrises;0,01\nfalls;0,03\n")
    sweep = {
        "grid": {"price.knots[1][0]": [40, 75]},
        "cases": "cases.csv",
        "sample": {"count": 2, "ranges": {"service.knots[2][1]": [1, 2]}},
    }
    m, valid = swept({"model": ALL, "sweep": sweep})
    assert valid.tolist() == [True] * 2 + [False] * 6
    assert m.price(np.full(2, 40.0)).tolist() == [0.045] * 2
    assert m.dropout(np.zeros(2)).tolist() == [[0, 0], [0.01, 0.01]]
    assert sorted(m.service(np.full(2, 100.0)) > 1.5) == [False, True]


def test_cases_compare_curves_with_named_prices():
    cases = [
        {"name": "own"},
        {"name": "flat", "price": {"knots": [[0, 0.02], [1, 0.02], [2, 0.02]]}},
        {"name": "surge", "price": "surge", "beta": 2e-3},
    ]
    spec = {"model": PRICED, "sweep": {"cases": cases}}
    m, _ = swept(load(spec).resolved())
    np.testing.assert_allclose(m.price(np.full(3, 60.0)), [0.03, 0.02, 0.12], rtol=1e-14)
    grid = {"price": ["knots", "surge"]}
    m, _ = swept({"model": PRICED | {"beta": 1e-3}, "sweep": {"grid": grid}})
    np.testing.assert_allclose(m.price(np.full(2, 60.0)), [0.03, 0.06], rtol=1e-14)


@pytest.mark.parametrize(
    ("knots", "beta"),
    [
        ([[0, 0], [20, 0.04], [60, 0.04], [80, 0]], 0.04 / 20),
        ([[30, 0.02], [50, 0.01]], 0.02 / 100),
        ([[0, 0.01], [200, 0.05]], 0.03 / 100),
    ],
)
def test_the_surge_rival_reaches_the_highest_price_where_the_curve_does(knots, beta):
    study = StudyModels(load({"model": with_knots(price=knots), "design": STUDY}))
    assert study.compared["surge"] == {"price": "surge", "beta": pytest.approx(beta, rel=1e-14)}


def test_only_the_rivals_that_have_the_knot_keep_a_diagram_along_it():
    analysis = {"bifurcation": {"parameter": "price.knots[1][1]", "from": 0, "to": 1}}
    study = StudyModels(load({"model": PRICED, "design": STUDY, "analysis": analysis}))
    assert [each.analysis for each in study.compared_specs] == [study.spec.analysis, None]


def curve(name, knots, **others):
    return {"model": with_knots(**{name: knots}) | {name: {"knots": knots, **others}}}


def with_sweep(model=PRICED, **sweep):
    return {"model": model, "sweep": sweep}


def with_study(**design):
    return {"model": PRICED, "design": STUDY | design}


MANY = [[i, i] for i in range(65)]
REFUSED = {
    "price.knots[1][1]: must not be negative": curve("price", [[0, 0], [1, -1]]),
    "alpha.knots[0][0]: must not be negative": curve("alpha", [[-1, 1], [1, 0]]),
    "price.knots[1][0]: must lie above the knot before": curve("price", [[5, 0], [5, 1]]),
    "dropout.knots[1][1]: must be at least the rate before": curve("dropout", [[0, 1], [1, 0]]),
    "service.knots[0][1]: must be 0": curve("service", [[0, 1], [1, 2]]),
    "service.knots: are all at 0": curve("service", [[0, 0]]),
    "has 65 knots, more than the limit of 64": curve("price", MANY),
    "has 2,112 knots over all classes": {
        "model": curve("dropout", MANY[:64])["model"] | {"K_R": [1] * 33}
    },
    "knots[0]: expected two numbers": curve("price", np.transpose(PRICE)),
    "knots[1][1]: expected a finite number": curve("price", [[0, 0], [1, np.nan]]),
    "expected two columns, q and p, got 1": curve("price", pd.DataFrame({"p": [0, 1]})),
    "slopes: has 1 entries; give 3": curve("price", PRICE, slopes=[0]),
    "tolerance: goes with a function": curve("price", PRICE, tolerance=1e-3),
    "price: expected a curve such as {knots:": {"model": PRICED | {"price": PRICE}},
    "write {knots: [[0, 0]": {"model": PRICED | {"price": "price.csv"}},
    "YAML runs no code": {"model": PRICED | {"price": {"function": "lambda q: q"}}},
    "grid.q_m: `price` is given by knots, which replace q_m": with_sweep(grid={"q_m": [1]}),
    "(p) for i from 0 to 2": with_sweep(grid={"price.knots[3][1]": [1]}),
    "first state them as model.service": with_sweep(grid={"service.knots[0][0]": [1]}),
    "the last class is dropout[1]": with_sweep(ALL, grid={"dropout.knots[0][0]": [1]}),
    "name it `knots` here": with_sweep(grid={"price": ["surge", {"knots": PRICE}]}),
    "`knots` needs a curve": with_sweep(published(), grid={"price": ["knots"]}),
    "has fewer entries than in the model": with_sweep(cases=[{"price": {"knots": PRICE[:2]}}]),
    "beta: missing; the surge price needs it": with_sweep(grid={"price": ["knots", "surge"]}),
    "levers.beta: `price` is given by knots": with_study(levers={"beta": [0, 1]}),
    "compare.low: beta: `price` is given by knots": with_study(compare={"low": {"beta": 1e-4}}),
    "baseline: mu_star: `service` is given by knots": with_study(
        baseline={"service": {"knots": SERVICE}, "q_c": 3, "mu_star": 1}
    ),
    "conditions[0].model: `service` is given by knots": with_study(
        levers={"q_c": [1, 2]}, conditions=[{"count": 1, "model": {"service": {"knots": SERVICE}}}]
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(message, refusal):
    assert message in refusal(REFUSED[message])


def test_one_knot_cannot_be_set_without_the_others(refusal):
    assert "has no knots yet" in refusal({"model": published()}, "price.knots[1][1]=0.03")
    assert "as in dropout[0].knots" in refusal({"model": ALL}, "dropout.knots[1][1]=0.03")
    assert "give both mu_star and q_c" in refusal({"model": ALL}, "mu_star=4")


def test_a_wrong_index_of_a_knot_is_told_the_range(refusal):
    spec = {"model": published(price={"knots": [[0, 0], [45, 0.045]]})}
    assert "the first is [0], and the last [1]" in refusal(spec, "price.knots[5][1]=0.1")
    for key in ("price.knots[-1][1]", "price.knots.1.1"):
        assert "in brackets, from [0] to [1]" in refusal(spec, f"{key}=0.1")

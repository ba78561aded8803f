"""The guarantee on curves with knots: what is claimed, and trajectories that try to break it."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

import fairsurge
from analysis.samples import AS_KNOTS, CALM, HUMPS, THRASHING, analyze, theorems_of
from fairsurge._analysis.constant_load import starting_at, under_load
from fairsurge._analysis.regions import guarantee
from fairsurge._equilibria.fixed_points import steady_state
from fairsurge._equilibria.guarantees import guarantee_outcomes, landmarks
from fairsurge._equilibria.leaving import leaving_rate
from fairsurge._model.equations import State
from fairsurge._simulators.fluid.simulator import Fluid
from fairsurge._spec import load
from fairsurge._spec.build import build
from support import published


@cache
def random_curves(alike, count=400):
    """Two classes and four cubic curves. One in seven of each kind has a shape that it must not."""
    rng = np.random.default_rng(int(alike))

    def ascending(high):
        return high * np.sort(rng.random((5, count)), axis=0)

    def places(end):
        return end * (np.arange(5)[:, None] + rng.uniform(-0.45, 0.45, (5, count)) * inner) / 4

    def spoiled(values):
        shuffled = np.vstack([values[:1], rng.permuted(values[1:], axis=0)])
        return np.where(rng.random(count) < 1 / 7, shuffled, values)

    inner = np.array([0, 1, 1, 1, 0])[:, None]
    price = ascending(0.06)
    peaked = np.choose(
        rng.integers(3, size=count), price[[[0, 4, 3, 2, 1], [0, 3, 4, 2, 1], [1, 2, 3, 4, 0]]]
    )
    service = np.minimum(ascending(9) + 1.5, 6) * (np.arange(5) > 0)[:, None]
    dropouts = [(places(0.06), ascending(0.1) * (rng.random(count) < 0.9)) for _ in range(2)]
    curves = {
        "price": (places(100), spoiled(peaked)),
        "alpha": (places(100), spoiled(ascending(0.12)[::-1] + 0.001)),
        "service": (places(100), spoiled(service)),
        "dropout[0]": dropouts[0],
        "dropout[1]": dropouts[not alike],
    }
    columns = {f"K_R[{i}]": rng.uniform(0.5, 7, count) for i in range(2)}
    columns["q_ad"] = np.minimum(rng.uniform(40, 130, count), 100)
    for key, xy in curves.items():
        columns |= {f"{key}.knots[{k}][{j}]": xy[j][k] for k, j in np.ndindex(5, 2)}
    del columns["service.knots[0][0]"], columns["service.knots[0][1]"]
    form = {"knots": [[k, k] for k in range(5)], "interpolation": "cubic"}
    named = dict.fromkeys(("beta", "q_m", "q_n", "mu_star", "q_c", "r1", "r2"))
    shapes = dict.fromkeys(("price", "alpha", "service"), form) | {"dropout": [form, form]}
    m, valid = build(load({"model": published(K_R=[1, 1], **named, **shapes)}), columns)
    assert valid.all()
    return m


def unmet(found):
    return {row.name for row in found.assumptions if not row.met}


def test_the_published_design_as_knots_has_the_same_verdict():
    service = {"knots": [[0, 0], [35, 5]]}
    dropout = {"knots": [[0, 0], [1, 1]]}
    knotted = AS_KNOTS | {"service": service, "dropout": dropout, "mu_star": None, "q_c": None}
    named, found = analyze(published()), analyze(knotted)
    assert found["theorems"] == named["theorems"] and unmet(found) == unmet(named)
    assert str(found).split("\n\n")[0] == str(named).split("\n\n")[0]
    for key in ("guarantee_margin", "q_ad_safe_min", "R_dagger", "polygon"):
        assert getattr(found.guarantee, key) == approx(getattr(named.guarantee, key), rel=1e-12)
    listed = {row.name for row in found.assumptions} - {row.name for row in named.assumptions}
    assert listed == {"single_peak", "service_never_falls", "isolated", "dropout_at_cap"}


@pytest.mark.parametrize(
    ("given", "name", "margin"),
    [(HUMPS, "single_peak", -0.035), (THRASHING, "service_never_falls", -2.5)],
)
def test_a_shape_that_the_proofs_do_not_cover_is_promised_nothing(given, name, margin):
    found = analyze(given)
    (row,) = (row for row in found.assumptions if row.name == name)
    assert (row.met, row.margin) == (False, approx(margin))
    assert all(name in theorem.unmet_and_needed for theorem in found.theorems)
    promised = found.guarantee
    assert promised.guarantee_margin < 0 and promised.q_ad_safe_min == np.inf
    assert promised.polygon is promised.box is promised.saturated_box is None
    assert f"Not met: {row.statement}" in found.summary()


def test_a_whole_interval_of_fixed_points_is_no_point_to_return_to():
    """Nobody drops out up to q = 40, and from q_c = 35 on all five who arrive are served."""
    threshold = {"knots": [[0.04, 0], [0.05, 0.1]]}
    found = analyze(published(K_R=5, dropout=threshold, q_ad=49, r1=None, r2=None))
    assert "isolated" in unmet(found) and not found.guarantee.recovery_guaranteed
    assert found.guarantee.polygon is None


@pytest.mark.parametrize(
    ("given", "key", "span"),
    [(HUMPS, "price.knots[3][1]", (0.016, 0.059)), (THRASHING, "service.knots[3][1]", (1, 4.99))],
)
def test_the_margin_is_continuous_and_negative_while_a_shape_fails(given, key, span):
    def margins(count):
        m, _ = build(load({"model": given}), {key: np.linspace(*span, count)})
        return guarantee_outcomes(m)["guarantee_margin"]

    assert margins(101).max() < 0
    assert abs(np.diff(margins(1001))).max() < 0.12 * abs(np.diff(margins(101))).max()


def test_a_sweep_over_a_knot_loses_the_guarantee_where_the_price_rises_again():
    spec = {"model": HUMPS, "extra_outcomes": ["recovery_guaranteed"]}
    found = fairsurge.evaluate(spec, {"price.knots[3][1]": [0.01, 0.015, 0.0151], "K_R": [4] * 3})
    assert found.recovery_guaranteed.values.tolist() == [1, 1, 0]


def test_the_least_leaving_rate_against_a_fine_grid():
    m = random_curves(False).take(slice(60))
    marks = landmarks(m)
    q = np.minimum(marks.price.q_m, 100) * np.linspace(0, 1, 4001)[:, None]
    rates = leaving_rate(m.map(lambda field: field[..., None, :]), q)
    assert (marks.least_leaving <= rates.min(axis=1) * (1 + 1e-12)).all()
    assert marks.least_leaving == approx(rates.min(axis=1), rel=2e-4)
    assert (rates.argmin(axis=1) % 4000 > 0).sum() > 20  # many lie between the ends


@pytest.mark.parametrize("alike", [True, False])
def test_theorems_and_outcomes_agree(alike):
    m = random_curves(alike).take(slice(30))
    guaranteed = guarantee_outcomes(m)["recovery_guaranteed"]
    assert 0 < guaranteed.sum() < 30
    for k in range(m.size):
        theorems = theorems_of(m.take([k]))
        assert (
            theorems.get("recovery_one_class", theorems["recovery_n_class"]).applies
            == guaranteed[k]
        )


@pytest.mark.slow
@pytest.mark.parametrize("alike", [True, False])
def test_hard_starts_return_wherever_that_is_guaranteed(alike):
    m = random_curves(alike)
    margin = guarantee_outcomes(m)["guarantee_margin"]
    home = steady_state(m, CALM, np.minimum(landmarks(m).q_s, m.cap))
    crowd = np.full(m.size, 3000.0)
    returns = np.ones(m.size, bool)
    for start in (State(0 * m.K_R, crowd, m.cap), State(0 * m.K_R + crowd, 0 * crowd, 0 * crowd)):
        end, ok = Fluid().final_state(under_load(starting_at(m, start), 0, 0, 3e5))
        returns &= ok & np.isclose(np.vstack(end), np.vstack(home), 1e-4, 1e-4).all(axis=0)
    assert (margin > 0.01).sum() > 30 and returns[margin > 0.01].all()
    assert (~returns).sum() > 10  # so these starts can tell


@pytest.mark.parametrize("alike", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_invariant_sets_do_not_leak(alike):
    models, rng = random_curves(alike), np.random.default_rng(3)
    chosen = np.flatnonzero(np.isfinite(guarantee_outcomes(models)["q_ad_safe_min"]))[:25]
    owners, starts, faces = [], [], []  # a set is where faces @ (R_0, R_1, q, 1) ≤ 0
    for k in chosen:
        promised = guarantee(models.take([k]), landmarks(models.take([k])))
        for box in filter(None, (promised.box, promised.saturated_box)):
            size = np.append(box.R, box.q)
            starts += list(size * rng.uniform(-0.3, 1.8, (8, 3)).clip(0, 1))
            faces += [np.column_stack([np.diag(1 / size), -np.ones(3)])] * 8
            owners += [k] * 8
        if promised.polygon is not None:
            _, B, C, D, E = promised.polygon
            normal = np.array([C[1] - D[1], D[0] - C[0]])
            normal /= normal @ D
            border = np.vstack([np.linspace(C, D, 6), (B + C) / 2, (D + E) / 2])
            starts += [(R / 2, R / 2, q) for R, q in border]
            edges = [(0, 1 / B[1]), normal, (1 / E[0], 0)]
            faces += [[(R, R, q, -1) for R, q in edges]] * 8
            owners += [k] * 8
    assert len(owners) > 100
    *R, q = np.transpose(starts)
    m = starting_at(models.take(np.array(owners)), State(np.array(R), 0 * q, q))
    paths = Fluid().trajectories(under_load(m, 0, 0, 500), np.geomspace(0.05, 500, 16))
    states = np.dstack([paths["R"], paths["q"], np.ones(paths["q"].shape)])
    assert np.einsum("sfx,stx->stf", faces, states).max() <= 1e-7

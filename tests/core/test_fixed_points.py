"""Batched fixed points against exact rational arithmetic."""

import jax
import numpy as np
import pytest

from fairsurge._equilibria.alpha_shape import is_admissible
from fairsurge._equilibria.balance import balance_curve
from fairsurge._equilibria.fixed_points import fixed_points, steady_state
from fairsurge._equilibria.roots import polynomial_zeros
from fairsurge._model import equations
from fairsurge._simulators import reference
from random_models import parameters, random_model
from support import CASES, published


def assert_exact(m, K_U):
    found = fixed_points(m, K_U)
    for i, count in enumerate(found.count):
        exact = reference.fixed_points(m.take([i]), K_U[i])
        assert found.q[:count, i] == pytest.approx([point.q for point in exact], rel=1e-8), i
        assert found.stable[:count, i].tolist() == [point.stable for point in exact], i
        assert found.on_cap[:count, i].tolist() == [point.on_cap for point in exact], i
    return found


@pytest.mark.parametrize(("classes", "count"), [(1, 120), (2, 30), (3, 15)])
def test_random_models(classes, count):
    rng = np.random.default_rng(10 + classes)
    m = parameters(*(random_model(rng, classes) for _ in range(count)))
    assert_exact(m, 0 * m.K_U)
    assert_exact(m, m.K_U)


@pytest.mark.parametrize("classes", [1, 2])
def test_on_both_sides_of_every_fold(classes):
    rng = np.random.default_rng(20 + classes)
    m = parameters(*(random_model(rng, classes) for _ in range(60 // classes)))
    balance = balance_curve(m)
    rises = np.diff(balance.G, axis=0)
    node, owner = np.nonzero((rises[:-1] * rises[1:] < 0) & (balance.G[1:-1] < 0))
    some, fold = m.take(owner), -balance.G[node + 1, owner]
    below, above = (assert_exact(some, fold + gap) for gap in (-1e-9, 1e-9))
    assert (abs(below.count - above.count) == 2).sum() >= 5


def test_a_fold_exactly_on_a_kink_counts_once():
    m = parameters(CASES["three-fixed-points"]["model"])
    found = fixed_points(m, 11 / 7)
    assert found.count == 2
    assert found.q[1] == 75
    assert found.stable[:, 0].tolist() == [True, False]


def test_a_fixed_point_on_a_kink_that_it_crosses_is_stable():
    m = parameters(CASES["runaway-slides-along-q_max"]["model"] | {"q_c": 35})
    found = fixed_points(m, 0.0)
    assert found.q[:, 0] == pytest.approx([35, 85])
    assert found.stable[:, 0].tolist() == [True, False]


@pytest.mark.parametrize(
    "changes",
    [
        {"price": "vanishing", "K_U": 0.5},  # G is 0 all the way from 2·q_m
        {"K_U": 5},  # G is 0 where α is
        {"price": "vanishing", "q_m": 50, "K_U": 3},  # α and the price vanish together
        {"price": "vanishing", "q_m": 50, "K_U": 3, "alpha": {"through": [[0, 0.05], [100, 0]]}},
        {"K_R": 0, "K_U": 0},
        {"beta": 0, "K_U": 0.2},
        {"alpha": {"coefficients": [0.03]}},
    ],
)
def test_degenerate_models(changes):
    m = parameters(published(**changes))
    assert_exact(m, m.K_U)


def test_many_classes_like_one():
    whole = CASES["two-fixed-points-nearly-merged"]
    m = parameters(whole["model"] | {"K_R": [6 / 200] * 200})
    assert fixed_points(m, m.K_U).q[:, 0] == pytest.approx(
        whole["expected"]["fixed_point_q"]["burst"], rel=1e-8
    )


def test_the_field_vanishes_at_each_fixed_point_on_the_cap_too():
    rng = np.random.default_rng(5)
    m = parameters(*(random_model(rng, 3) for _ in range(100)))
    found = fixed_points(m, m.K_U)
    slot, owner = np.nonzero(np.isfinite(found.q))
    assert found.on_cap[slot, owner].any()
    some = m.take(owner)
    state = steady_state(some, some.K_U, found.q[slot, owner])
    change = equations.vector_field(some, some.K_U, state)
    assert abs(np.vstack(jax.tree.leaves(change))).max() < 1e-9


@pytest.mark.parametrize(
    ("alpha", "admissible"),
    [
        (published()["alpha"], True),
        ({"start": 0.05, "shape": [0.4, 0]}, True),  # level at one point
        ({"coefficients": [0.05, -0.0001]}, True),
        ({"coefficients": [0.05]}, False),
        ({"coefficients": [0.05, -0.001]}, False),
        ({"through": [[0, 0.05], [40, 0.02], [70, 0.021], [100, 0]]}, False),
    ],
)
def test_admissible(alpha, admissible):
    assert is_admissible(parameters(published(alpha=alpha))) == admissible


def test_polynomial_zeros():
    roots = np.sort(np.random.default_rng(0).uniform(-1, 2, (5, 50)), axis=0)
    coefficients = np.stack([np.polynomial.polynomial.polyfromroots(r) for r in roots.T], axis=1)
    found = polynomial_zeros(coefficients, np.zeros(50), np.ones(50))
    inside = np.sort(np.where((roots > 0) & (roots < 1), roots, np.inf), axis=0)
    assert found == pytest.approx(inside[: len(found)], abs=1e-9)
    assert np.isinf(inside[len(found) :]).all()

"""The fluid simulator and the batched fixed points, against the reference on seeded curves."""

from functools import partial

import numpy as np
import pytest
from pytest import approx

from fairsurge._equilibria.alpha_shape import is_admissible
from fairsurge._equilibria.balance import balance_curve
from fairsurge._equilibria.fixed_points import fixed_points
from fairsurge._model.variables import Status
from fairsurge._simulators import reference
from fairsurge._simulators.fluid.simulator import Fluid
from random_models import (
    assert_accurate,
    faster,
    parameters,
    random_curves,
    random_trace,
    round_curves,
)

KINDS = {
    "price": partial(random_curves, classes=1, interpolation="linear", curves=["price"]),
    "cubic": random_curves,
    "straight": partial(random_curves, interpolation="linear"),
    "polynomial-alpha": partial(random_curves, classes=3, curves=["price", "service", "dropout"]),
    "64-knots": partial(random_curves, knots=(64, 64)),
    "ties-straight": round_curves,
    "ties-cubic": partial(round_curves, classes=2, interpolation="cubic"),
}


def sample(kind, count):
    return [KINDS[kind](np.random.default_rng(seed)) for seed in range(count)]


def sizes(quick, slow):
    marked = [pytest.param(*each, marks=pytest.mark.slow) for each in slow.items()]
    return pytest.mark.parametrize(("kind", "count"), [*quick.items(), *marked])


def assert_same_points(m, K_U):
    found = fixed_points(m, K_U)
    for i, count in enumerate(found.count):
        exact = reference.fixed_points(m.take([i]), K_U[i])
        assert found.q[:count, i] == approx([point.q for point in exact], rel=1e-8), i
        assert found.stable[:count, i].tolist() == [point.stable for point in exact], i
        assert found.on_cap[:count, i].tolist() == [point.on_cap for point in exact], i
    return found.count


@sizes(dict.fromkeys(KINDS, 20) | {"64-knots": 4}, dict.fromkeys(KINDS, 400) | {"64-knots": 60})
def test_fixed_points(kind, count):
    m = parameters(*sample(kind, count))
    assert max(assert_same_points(m, K_U).max() for K_U in (0 * m.K_U, m.K_U)) > 1
    admissible = [reference.equilibria.is_admissible(m.take([i])) for i in range(count)]
    assert is_admissible(m).tolist() == admissible


@sizes({"cubic": 5}, {"cubic": 100, "straight": 100, "polynomial-alpha": 50, "64-knots": 2})
def test_fixed_points_on_both_sides_of_every_fold(kind, count):
    m = parameters(*sample(kind, count))
    G = balance_curve(m).G
    rises = np.diff(G, axis=0)
    node, owner = np.nonzero((rises[:-1] * rises[1:] < -1e-12) & (G[1:-1] < -1e-3))
    some, fold = m.take(owner), -G[node + 1, owner]
    below, above = (assert_same_points(some, fold + gap) for gap in (-1e-8, 1e-8))
    assert (abs(below - above) == 2).sum() >= count // 2


def assert_accurate_if_finished(models):
    """A state that rings for ever within a near-step takes more steps than the solver allows."""
    m = parameters(*models)
    finished = Fluid().outcomes(m)["status"] == Status.COMPUTED
    assert finished.mean() > 0.9
    assert_accurate(m.take(finished))


@sizes({"price": 10, "cubic": 8}, {"price": 200, "cubic": 150, "straight": 100, "64-knots": 20})
def test_outcomes(kind, count):
    assert_accurate_if_finished(sample(kind, count))


@sizes({"price": 4, "cubic": 4}, {"price": 100, "cubic": 60, "straight": 40, "64-knots": 10})
def test_outcomes_of_stiff_models(kind, count):
    factors = 10 ** np.random.default_rng(0).uniform(1.5, 4, count)
    assert_accurate_if_finished(map(faster, sample(kind, count), factors))


@pytest.mark.slow
def test_outcomes_under_changing_demand():
    demand = random_trace(np.random.default_rng(0))
    trace = demand["trace"]
    trace |= {"K_R[0]": (K_R := trace.pop("K_R")), "K_R[1]": K_R[::-1]}
    changes = {"demand": demand, "horizon": trace["time"][-1] + 300, "K_R": None}
    assert_accurate_if_finished([model | changes for model in sample("cubic", 40)])

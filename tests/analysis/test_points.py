"""Fixed points in full, against known values and automatic differentiation."""

import jax
import numpy as np
import pytest
from pytest import approx

from analysis.samples import PORTRAIT, THREE, THREE_CLASSES, analyze, one, random_models
from fairsurge._analysis.kink_names import named_kinks
from fairsurge._analysis.local_stability import load_folds
from fairsurge._equilibria.fixed_points import jacobian
from fairsurge._model import equations
from fairsurge._model.equations import State
from fairsurge._simulators import reference
from fairsurge._spec import load
from support import CASES, published


def differentiated(m, K_U, x):
    """The Jacobian of each model's vector field at the columns x = (R_1 … R_n, U, q)."""

    def field(shift):
        y = x + shift[:, None]
        change = equations.vector_field(m, K_U, State(y[:-2], y[-2], y[-1]))
        return jax.numpy.vstack(change).T

    with jax.enable_x64(True):
        return np.asarray(jax.jit(jax.jacfwd(field))(np.zeros(len(x))))


def test_the_saddle_of_the_phase_portrait():
    low, saddle = analyze(PORTRAIT)["fixed_points"]["calm"]
    assert (low["q"], low["kind"]) == (approx(35), "stable focus")
    assert (saddle["R"], saddle["q"], saddle["kind"]) == (approx([1000]), approx(85), "saddle")
    assert np.ravel(saddle["eigenvalues"]) == approx([0.01534331, 0, -0.25200997, 0], abs=5e-9)


def test_one_fixed_point_when_calm_and_three_under_load():
    points = analyze(THREE)["fixed_points"]
    assert len(points["calm"]) == 1
    assert [point["q"] for point in points["burst"]] == approx([40, 60.5645, 81.8090], abs=5e-5)
    assert [point["stable"] for point in points["burst"]] == [True, False, True]


def test_the_jacobian_anywhere_below_the_cap():
    m, rng = random_models(0, 200, classes=3), np.random.default_rng(0)
    x = np.vstack([rng.uniform(0, 300, (4, m.size)), m.cap * rng.random(m.size)])
    by_hand = jacobian(m, State(x[:3], x[3], x[4]))
    assert by_hand == approx(differentiated(m, m.K_U, x), rel=1e-9, abs=1e-13)


@pytest.mark.parametrize(
    "given",
    [
        THREE,
        CASES["three-classes-capped"]["model"],
        published(burst_enters="service_queue", q_ad=70),
    ],
)
def test_states_are_at_rest_and_eigenvalues_are_the_vector_field_s(given):
    m, points = one(given), analyze(given)["fixed_points"]["burst"]
    x = np.transpose([[*point["R"], point["U"], point["q"]] for point in points])
    change = equations.vector_field(m, m.K_U, State(x[:-2], x[-2], x[-1]))
    assert np.vstack(change) == approx(0 * x, abs=1e-10)
    for point, J in zip(points, differentiated(m, m.K_U, x), strict=True):
        moving = [True] * len(point["R"]) + [point["U"] > 0, not point["on_cap"]]
        expected = np.sort_complex(np.linalg.eigvals(J[moving][:, moving]))[::-1]
        assert [complex(*pair) for pair in point["eigenvalues"]] == approx(expected, rel=1e-9)


def test_a_point_on_a_kink_has_two_spectra():
    merged = analyze({**THREE, "K_U": 11 / 7})["fixed_points"]["burst"][1]
    assert (merged["q"], merged["kink"], merged["kind"]) == (75, "q_n", "degenerate")
    assert merged["eigenvalues"][0][0] < 0 < merged["eigenvalues_below"][0][0]


def test_the_folds_of_the_three_point_figure():
    folds = analyze(THREE)["load_folds"]
    assert [fold["K_U"] for fold in folds] == approx([1.5714286, 2.2626991], abs=5e-8)
    assert [fold["kink"] for fold in folds] == ["q_n", "q_m"]
    assert [fold["distance"] for fold in folds] == approx([-0.4285714, 0.2626991], abs=5e-8)


def test_the_exact_count_changes_by_two_at_each_fold_in_the_load():
    models, seen = random_models(1, 30), []
    for m in [one(THREE_CLASSES), *(models.take([k]) for k in range(models.size))]:
        for fold in load_folds(m, named_kinks(load({"model": THREE}), m)):
            near = (len(reference.fixed_points(m, fold.K_U + d)) for d in (-1e-9, 1e-9))
            assert abs(np.subtract(*near)) == 2
            seen.append(fold.kink)
    assert {None, "q_m", "the cap"} <= set(seen)

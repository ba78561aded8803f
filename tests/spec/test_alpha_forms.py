"""α's four forms, against exact arithmetic and the definitions."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy.optimize import least_squares

from fairsurge import SpecError, SpecWarning
from fairsurge._equilibria.alpha_shape import is_admissible
from fairsurge._model.alpha_forms import from_shape, through
from fairsurge._spec import load
from fairsurge._spec.build import build, review, single
from support import published

ONE = np.ones(1)


def exactly(coefficients, q):
    return float(sum(Fraction(c) * Fraction(q) ** k for k, c in enumerate(coefficients)))


@pytest.mark.parametrize("degree", [0, 1, 3, 6, 16])
@pytest.mark.parametrize(("q_unit", "rate_unit"), [(1, 1), (1e-6, 1e5), (3e7, 1e-9)])
def test_a_fit_meets_its_points_in_any_units_and_order(degree, q_unit, rate_unit):
    rng = np.random.default_rng(degree)
    qs = rng.permutation(np.linspace(0, 100, degree + 1)) * q_unit
    values = 0.05 * np.cos(qs / q_unit / 64) * rate_unit
    coefficients = through(qs[:, None], values[:, None])[:, 0]
    fitted = [exactly(coefficients, q) for q in qs]
    np.testing.assert_allclose(fitted, values, rtol=0, atol=1e-14 * rate_unit)


def test_each_point_of_a_batch_gets_its_own_fit():
    columns = {"alpha.through[1][0]": [40, 90, 20], "alpha.through[1][1]": [0.04, 0.01, 0.045]}
    m, _ = build(load({"model": published()}), columns)
    for i, (q, value) in enumerate(zip(*columns.values(), strict=True)):
        expected = Polynomial.fit([0, q, 75, 100], [0.05, value, 0.02, 0], 3).convert().coef
        np.testing.assert_allclose(m.alpha.terms[:, 0, i], expected, rtol=1e-9, atol=1e-17)


@pytest.mark.parametrize("degree", [1, 2, 3, 4, 5, 6])
def test_every_shape_falls_from_start_to_end(degree):
    rng = np.random.default_rng(degree)
    shape = np.clip(rng.uniform(-0.2, 1.2, (degree - 1, 300)), 0, 1)  # the box's faces too
    alpha = from_shape(0.05 * ONE, 0.01 * ONE, list(shape), 80 * ONE)
    values = np.polynomial.polynomial.polyval(np.linspace(0, 80, 41), alpha)
    assert len(alpha) == degree + 1
    assert (np.diff(values) < 0).all()
    np.testing.assert_allclose(values[:, [0, -1]] / [0.05, 0.01], 1, rtol=1e-9)


def test_every_cubic_shape_counts_as_admissible():
    spec = load({"model": published(alpha={"start": 0.05, "shape": [0, 0]})})
    s1, s2 = np.meshgrid(*[np.linspace(0, 1, 41)] * 2)
    m, _ = build(spec, {"alpha.shape[0]": s1.ravel(), "alpha.shape[1]": s2.ravel()})
    assert is_admissible(m).sum() == 41**2


@pytest.mark.parametrize("degree", [2, 3, 4, 5])
def test_every_decreasing_polynomial_has_a_shape(degree):
    """Slopes are drawn by rejection, and lifted until they nearly touch 0 somewhere."""
    rng, x = np.random.default_rng(degree), np.linspace(0, 1, 2001)
    for _ in range(4):
        slope = np.polynomial.Chebyshev(rng.normal(size=degree), domain=[0, 1])
        fall = (slope - slope(x).min() + 0.01).integ(lbnd=0)
        wanted = 1 - fall(x[::100]) / fall(1)

        def misfit(shape, wanted=wanted):
            return Polynomial(from_shape(1.0, 0.0, list(shape), 1.0)[:, 0])(x[::100]) - wanted

        starts = rng.random((30, degree - 1))
        fits = (least_squares(misfit, s, bounds=(0, 1), gtol=1e-14) for s in starts)
        assert any(abs(fit.fun).max() < 1e-7 for fit in fits)


def test_the_cubic_shape_is_the_documented_blend():
    s1, s2, x = 0.3, 0.6, np.linspace(0, 1, 5)
    m = single(load({"model": published(alpha={"start": 0.05, "shape": [s1, s2]})}))
    blend = (1 - s2) * (x - s1) ** 2 / (s1**2 - s1 + 1 / 3) + s2 * 6 * x * (1 - x)
    np.testing.assert_allclose(
        -Polynomial(m.alpha.terms[:, 0, 0]).deriv()(100 * x), 0.05 / 100 * blend
    )


@pytest.mark.parametrize(
    ("K_R", "r1", "r2"),
    [([10], [1], [0]), ([4, 3, 3], [0.5, 1, 3], [0, 0.002, 0.01]), ([1, 2, 7], [0, 1e-7, 1e5], 0)],
)
def test_fixed_points_land_where_they_were_asked_for(K_R, r1, r2):
    model = published(price="vanishing", q_c=55, K_R=K_R, r1=r1, r2=r2)
    m, _ = build(load({"model": model | {"alpha": {"fixed_points": [35, 85]}}}), {})
    for q, price, service in [(35, 0.035, 5 * 35 / 55), (85, 0.005, 5)]:
        a = exactly(m.alpha.terms[:, 0, 0], q)
        admitted = (np.array(K_R) * a / (np.array(r1) * price + r2 + a)).sum()
        assert admitted == pytest.approx(service, rel=1e-11)


def test_impossible_fixed_points_are_flagged_or_refused():
    model = published(alpha={"fixed_points": [35, 60]}, K_R=4)
    assert build(load({"model": model}), {"K_R": [4, 5, 6]})[1].tolist() == [False, False, True]
    with pytest.raises(SpecError, match=r"fixed_points\[0\]: no α puts .* at q = 35"):
        single(load({"model": model}))
    with pytest.raises(SpecError, match="no α puts"):
        review(load({"model": model, "sweep": {"grid": {"K_U": [1, 2]}}}))


def test_an_alpha_that_rises_gets_a_warning():
    model = published(alpha={"coefficients": [0.05, 1e-4]})
    with pytest.warns(SpecWarning, match="model.alpha: α is not positive and decreasing"):
        single(load({"model": model}))
    sweep = {"grid": {"alpha.coefficients[1]": [-4e-4, -1e-4, 1e-4]}}
    with pytest.warns(SpecWarning, match="at 1 of the 3 points"):
        review(load({"model": model, "sweep": sweep}))

"""Free-form curves have their shape by construction, and no curve of that shape is left out."""

import itertools

import numpy as np
import pytest

from design.helpers import small
from fairsurge._spec import load
from fairsurge._spec.study_models import StudyModels
from fairsurge._study.differences import Measured, forward
from fairsurge._study.levers import Levers
from fairsurge._study.polish import polish

Q = [0, 10, 35, 50, 100]
ENDS = [{}, {"start": 0.02}, {"end": 0.03}, {"start": 0.03, "end": 0.03}]
FORMS = [
    {"knots": Q, "min": 0.01, "max": 0.05, "shape": shape, "max_slope": slope} | ends
    for shape in ("any", "rising", "falling", "rise-and-fall")
    for slope in (None, 0.00075)
    for ends in ENDS
]


def fits(form, y):
    """For each row of y, by the definitions alone."""
    steps = np.diff(y).round(12)
    has_fallen = np.maximum.accumulate(steps < 0, axis=1)
    wrong = {"rising": steps < 0, "falling": steps > 0, "rise-and-fall": has_fallen & (steps > 0)}
    broken = wrong.get(form["shape"], False) | (abs(steps) > (form["max_slope"] or 1) * np.diff(Q))
    ends = [y[:, k] == form[key] for k, key in ((0, "start"), (-1, "end")) if key in form]
    within = (y > 0.01 - 1e-12) & (y < 0.05 + 1e-12)
    return np.all([~broken.any(axis=1), within.all(axis=1), *ends], axis=0)


def curves(form, columns):
    size = len(next(iter(columns.values())))
    fixed = {0: form.get("start"), 4: form.get("end")}
    y = (columns.get(f"price.knots[{k}][1]", fixed.get(k)) for k in range(5))
    return np.column_stack([np.broadcast_to(each, size) for each in y])


@pytest.mark.parametrize("form", FORMS, ids=lambda form: " ".join(map(str, [*form.values()][3:])))
def test_the_box_is_all_curves_of_the_shape_and_no_other(form):
    levers = Levers(StudyModels(load(small(levers={}, price=form))))
    x = np.random.default_rng(0).uniform(-0.3, 1.3, (2000, levers.dimensions)).clip(0, 1)
    assert fits(form, curves(form, levers.rounded(x))).all()

    grid = np.array(list(itertools.product([0.01, 0.02, 0.025, 0.03, 0.05], repeat=5)))
    wanted = grid[fits(form, grid)]
    columns = {key: wanted[:, int(key[12])] for key in levers.keys}
    reached = levers.values(levers.shares(columns).clip(0, 1))
    assert len(wanted) and curves(form, reached) == pytest.approx(wanted, abs=1e-7)


def test_polishing_follows_a_ridge_to_its_end():
    def measure(x, _):
        """The least of three margins is one kinked constraint, whose corner is at (0.7, 0.49)."""
        a, b = x.T
        margin = np.min([b - a**2, 1.19 - a - b, 3 * (a**2 - b) + 0.7 - a], axis=0)
        return Measured(-a[:, None], margin[:, None])

    ends = polish(lambda *at: forward(measure, 1e-7, *at), np.array([[0.1, 0.02], [0.4, 0.2]]), 40)
    assert ends == pytest.approx(np.tile([0.7, 0.49], (2, 1)), abs=1e-3)

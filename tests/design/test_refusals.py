"""A design section that cannot work is refused before any work, with its key and the fix."""

import re

import pytest

import fairsurge
from design.helpers import RATIO, SWEEPS, small
from fairsurge._spec import load

GRID = {"grid": {"K_U": [3, 6]}}


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"levers": {"qm": [30, 60]}}, "design.levers.qm: the model has no key qm; did you mean"),
        ({"levers": {"q_m": [60, 30]}}, "design.levers.q_m: `from` (60) must be below"),
        ({"levers": {"q_n": [10, 20]}}, "must lie above q_m, and be at most 2·q_m"),
        ({"levers": {"price": [0, 1]}}, "a lever must be continuous"),
        ({"levers": {"alpha.shape[0]": [0, 1]}}, "under model.alpha"),
        ({"objective": {"maximize": "revenu"}}, "did you mean revenue?"),
        ({"objective": {"maximize": RATIO, "minimize": "peak_queue"}}, "one of maximize and"),
        ({"objective": [{"maximize": RATIO}] * 2}, "design.objective[1]: is listed twice"),
        ({"objective": {"maximize": RATIO, "over": "mean"}}, "need scenarios"),
        ({"objective": {"maximize": RATIO, "over": 90}}, "a quantile from 0 to 1"),
        ({"limits": {"fixed_point_count": {"max": 1}}}, "state it under `conditions`"),
        ({"limits": {"class_exit[1]": {"max": 1}}}, "no single outcome"),
        ({"limits": {"revenue": {}}}, "give a min, a max or both"),
        ({"limits": {"revenue": {"min": 2, "max": 1}}}, "above the max"),
        ({"limits": {"peak_queue": {"max": "q_ad"}}}, "a number or a key of the model"),
        ({"limits": {"peak_queue": {"max": "nan"}}}, "finite"),
        ({"conditions": [{"K_U": 2}]}, "design.conditions[0]: asks for nothing"),
        ({"conditions": [{"count": 1, "points": [{}, {}]}]}, "but the count is 1"),
        ({"conditions": [{"count": 1, "model": {"K_R": -1}}]}, "[0].model: K_R: must not be neg"),
        ({"compare": {"flat": {"price": "flat"}}}, "design.compare.flat: price"),
        ({"sampler": "CMA-ES"}, "ignores constraints"),
        ({"trials": 0}, "design.trials"),
    ],
)
def test_refused(design, message):
    with pytest.raises(fairsurge.SpecError, match=re.escape(message)):
        load(small(**design))


@pytest.mark.parametrize(
    ("sweep", "fresh", "message"),
    [
        (GRID, None, "design.fresh: missing"),
        (GRID, GRID, "repeats the sweep"),
        ({"grid": {"q_m": [40, 50]}}, GRID, "sets q_m, which belongs to the design"),
        (GRID, {"grid": {"KU": [1]}}, "did you mean K_U?"),
    ],
)
def test_scenarios_refused(sweep, fresh, message):
    with pytest.raises(fairsurge.SpecError, match=re.escape(message)):
        load(small(fresh=fresh) | {"sweep": sweep})


def test_a_spec_without_a_design_is_no_study():
    with pytest.raises(fairsurge.SpecError, match="design: missing"):
        fairsurge.optimize(SWEEPS / "published.yaml")


@pytest.mark.parametrize("name", ["design", "pareto", "robust", "two-point"])
def test_shipped_studies_load_again_from_their_resolved_form(name):
    spec = load(SWEEPS / f"{name}.yaml")
    assert load(spec.resolved()).digest == spec.digest

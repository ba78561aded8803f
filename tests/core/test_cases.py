"""The models whose right outcomes are known."""

import numpy as np
import pytest

import fairsurge
from support import CASES, CURVES

ACCURACY = {
    "accumulated_exit": 1e-6,
    "responsive_admitted": 1e-6,
    "responsive_admission_ratio": 1e-6,
    "revenue": 1e-6,
    "served_share": 1e-6,
    "responsive_wait": 1e-6,
    "unresponsive_wait": 1e-6,
    "peak_queue": 1e-4,
    "bounce_back_time": 1e-4,
}


def marks(model):
    """Knots in a curve other than the price take a compilation of their own."""
    is_costly = "service" in model or "dropout" in model or "knots" in model["alpha"]
    return [pytest.mark.slow] if is_costly else []


@pytest.mark.parametrize(
    "case",
    [pytest.param(x, id=name, marks=marks(x["model"])) for name, x in (CASES | CURVES).items()],
)
def test_reference_case(case):
    model, expected = case["model"], case["expected"]
    result = fairsurge.simulate({"model": model})

    for outcome in ACCURACY.keys() & expected.keys():
        wanted = np.inf if expected[outcome] is None else expected[outcome]
        assert result[outcome].item() == pytest.approx(wanted, rel=ACCURACY[outcome]), outcome
    for load, count in expected["fixed_point_count"].items():
        points = result.sel(load=load)
        assert points.fixed_point_count == count
        assert points.fixed_point_q[:count].values == pytest.approx(
            expected["fixed_point_q"][load], rel=1e-6
        )
        assert (
            points.fixed_point_stable[:count].values.tolist()
            == (expected["fixed_point_stable"][load])
        )
    end = result.sel(time=model["burst_end"])
    assert np.hstack([end.R, end.U, end.q]) == pytest.approx(
        expected["state_at_burst_end"], rel=1e-6
    )

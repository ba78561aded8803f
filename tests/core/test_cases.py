"""The models whose right outcomes are known."""

import numpy as np
import pytest

import fairsurge
from support import CASES

ACCURACY = {
    "accumulated_exit": 1e-6,
    "responsive_admitted": 1e-6,
    "responsive_admission_ratio": 1e-6,
    "peak_queue": 1e-4,
    "bounce_back_time": 1e-4,
}


@pytest.mark.parametrize("name", CASES)
def test_reference_case(name):
    model, expected = CASES[name]["model"], CASES[name]["expected"]
    result = fairsurge.simulate({"model": model})

    for outcome, accuracy in ACCURACY.items():
        wanted = np.inf if expected[outcome] is None else expected[outcome]
        assert result[outcome].item() == pytest.approx(wanted, rel=accuracy), outcome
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

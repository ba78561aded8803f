import pytest

import fairsurge
from support import published

PRICES = ["surge", "vanishing", "saturated"]


@pytest.fixture(scope="session")
def prices():
    spec = {
        "model": published(),
        "sweep": {"grid": {"price": PRICES}},
        "trajectories": {"from": 0, "to": 1000, "count": 201},
    }
    return fairsurge.sweep(spec, progress=False)


@pytest.fixture(scope="session")
def grid():
    """It has invalid points (q_n = 40 < q_m) and points that never recover (K_U = 30)."""
    values = {"K_U": [0, 10, 20, 30], "q_n": [40, 60, 80], "q_m": [42, 45]}
    return fairsurge.sweep({"model": published(), "sweep": {"grid": values}}, progress=False)


@pytest.fixture(scope="session")
def studies(tmp_path_factory):
    """A folder with a plain study, one with scenarios and two objectives, and a hopeless one."""
    folder = tmp_path_factory.mktemp("studies")
    ratio = {"maximize": "responsive_admission_ratio"}
    common = {"levers": {"q_m": [40, 50], "q_n": [60, 80]}, "trials": 8, "screen": 64}
    three = [{"model": {"K_R": 6}, "K_U": 2, "count": 3}]
    scenarios = {"sample": {"count": 2, "ranges": {"K_U": [4, 5]}}}
    specs = {
        "design": {"design": common | {"objective": ratio, "conditions": three}},
        "front": {
            "sweep": scenarios,
            "design": common | {"objective": [ratio, {"minimize": "bounce_back_time"}]},
        },
        "hopeless": {"design": common | {"objective": ratio, "limits": {"peak_queue": {"max": 1}}}},
    }
    for name, spec in specs.items():
        spec["design"]["families"] = ["surge"]
        fairsurge.optimize({"model": published()} | spec, folder / name)
    return folder

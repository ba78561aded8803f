"""Models and helpers that several test files share."""

import json
from pathlib import Path

DATA = Path(__file__).parent / "data"


def _by_name(*files):
    return {case["name"]: case for file in files for case in json.loads((DATA / file).read_text())}


CASES = _by_name("cases.json")
CURVES = _by_name("curves.json")
STORED = _by_name("stiff.json", "curves.json")
WEEK = STORED["api-week"]["model"] | {"demand": {"trace": str(DATA / "week.csv")}}


def published(**changes):
    """The published design, with some keys changed."""
    return {**CASES["published-saturated"]["model"], **changes}


def with_knots(interpolation="linear", **curves):
    """The published design with those curves by knots. For `dropout`, give a list per class."""
    replaced = {"price": "beta q_m q_n", "service": "mu_star q_c", "dropout": "r1 r2", "alpha": ""}
    gone = " ".join(replaced[name] for name in curves).split()
    model = {key: value for key, value in published().items() if key not in gone}
    for name, knots in curves.items():
        each = [{"knots": x, "interpolation": interpolation} for x in (knots, *knots)]
        model[name] = each[1:] if name == "dropout" else each[0]
    return model


SMOOTH = with_knots(
    "cubic",
    price=[[0, 0], [30, 0.05], [50, 0.02], [65, 0.04], [90, 0.005]],
    alpha=[[0, 0.06], [50, 0.05], [70, 0.02], [100, 0]],
    service=[[0, 0], [35, 5], [60, 5.5], [100, 4]],
    dropout=[[[0, 0.002], [0.02, 0.004], [0.04, 0.09]], [[0, 0], [0.01, 0.015], [0.03, 0.02]]],
) | {"K_R": [2.5, 2], "R0": 25}

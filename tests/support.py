"""Models and helpers that several test files share."""

import json
from pathlib import Path

DATA = Path(__file__).parent / "data"


def _by_name(*files):
    return {case["name"]: case for file in files for case in json.loads((DATA / file).read_text())}


CASES = _by_name("cases.json")
STORED = _by_name("stiff.json", "curves.json")
WEEK = STORED["api-week"]["model"] | {"demand": {"trace": str(DATA / "week.csv")}}


def published(**changes):
    """The published design, with some keys changed."""
    return {**CASES["published-saturated"]["model"], **changes}

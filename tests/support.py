"""Models and helpers that several test files share."""

import json
from pathlib import Path

_LISTED = json.loads((Path(__file__).parent / "data" / "cases.json").read_text())
CASES = {case["name"]: case for case in _LISTED}


def published(**changes):
    """The published design, with some keys changed."""
    return {**CASES["published-saturated"]["model"], **changes}

"""What `analyze` returns: typed fields, and the same data as a dict."""

import copy
import json
import math
import pickle

from analysis.samples import PORTRAIT, analyze
from support import published

ALWAYS = [
    *(
        "format_version",
        "fairsurge_version",
        "backend",
        "spec",
        "assumed_rates",
        "loads",
        "fixed_points",
    ),
    *("load_folds", "assumptions", "theorems", "guarantee", "separatrices", "critical_burst"),
]


def test_fields_keep_apart_what_json_cannot():
    endless = analyze(PORTRAIT | {"q_ad": 82}, critical_burst=3)
    undecided = analyze(PORTRAIT, critical_burst=2)
    assert endless.critical_burst[0].length == math.inf
    assert math.isnan(undecided.critical_burst[0].length)
    assert (
        endless["critical_burst"][0]["length"] is undecided["critical_burst"][0]["length"] is None
    )
    unsafe = analyze(published(K_R=12)).guarantee
    assert (unsafe.q_ad_safe_min, unsafe.q_ad_safe_max) == (math.inf, -math.inf)


def test_only_what_was_asked_for_has_a_key():
    found = analyze(published(), bifurcation={"parameter": "K_U", "from": 0, "to": 4})
    assert [key for key in found if key != "bifurcation"] == ALWAYS and found.basins is None
    assert found["bifurcation"]["from"] == found.bifurcation.from_ == 0
    assert list(found["bifurcation"]["events"][0]) == ["value", "kind", "q", "kink"]
    assert list(found["guarantee"]["box"]) == ["q", "R"]


def test_it_survives_json_pickle_and_copying():
    found = analyze(PORTRAIT)
    assert json.loads(json.dumps(found, allow_nan=False)) == found
    for twin in (pickle.loads(pickle.dumps(found)), copy.deepcopy(found)):
        assert twin == found and twin.summary() == str(found)
        assert twin.fixed_points["calm"][1].kind == "saddle"

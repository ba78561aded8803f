"""What makes two studies the same."""

import hashlib
import json
from typing import TypedDict

from fairsurge import _fingerprint
from fairsurge._model.arrays import Array
from fairsurge._model.outcomes import NUMERICS_REVISION
from fairsurge._spec import Spec, keys, load
from fairsurge._study.files import FORMAT_VERSION
from fairsurge._study.records import Json

# These change how the problem is searched or reported, but not what any trial means.
_SEARCH = ("screen", "sampler", "seed")
_REST = ("trials", "name", "compare", "fresh", "families", "fronts", "min_gain", "noisy_limits")


class Identity(TypedDict):
    """What a study keeps in Optuna's storage, as JSON, to be recognised by."""

    format_version: int
    numerics_revision: int
    spec: Json
    search: str  # a fingerprint of all else that decides which trials are made


def identity(spec: Spec, warm: Array) -> Identity:
    settings = [getattr(spec.design, name) for name in _SEARCH]
    code = _fingerprint.of_results(_fingerprint.STUDY)
    search = hashlib.sha256(f"{settings} {code}".encode() + warm.tobytes())
    return {
        "format_version": FORMAT_VERSION,
        "numerics_revision": NUMERICS_REVISION,
        "spec": spec.resolved(),
        "search": search.hexdigest()[:16],
    }


def problem_hash(spec: Spec) -> str:
    return hashlib.sha256(json.dumps(_problem(spec)).encode()).hexdigest()


def differences(found: Identity, wanted: Identity) -> str:
    """The keys that forbid adding trials to the study that was found; empty if none does."""
    revisions = found["numerics_revision"], wanted["numerics_revision"]
    # Revision 2 changed recovery times and the guarantee, but only where a trace gives K_R.
    columns = found["spec"]["model"].get("demand", {}).get("trace", ())
    unaffected = revisions == (1, 2) and not any(name.startswith("K_R") for name in columns)
    if revisions[0] != revisions[1] and not unaffected:
        return "the revision of the code that computes outcomes"
    # Loaded again, so that a default that a later release adds is no difference.
    old, new = (dict(keys.flatten(_problem(load(each["spec"])))) for each in (found, wanted))
    changed = [key for key in old | new if old.get(key) != new.get(key)]
    return ", ".join(changed[:5]) + ", ..." * (len(changed) > 5)


def _problem(spec: Spec) -> Json:
    problem = spec.resolved()
    problem.pop("trajectories", None)
    problem.pop("population", None)  # every trial is of the fluid model
    for name in (*_SEARCH, *_REST):
        problem["design"].pop(name, None)
    if "price" not in problem["design"]:  # then it bounds the rivals alone
        problem["design"].pop("max_price", None)
    return problem

"""Small studies, and ways to look into one."""

import json
from pathlib import Path

import numpy as np
import optuna
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend

from fairsurge._equilibria.balance import balance_curve
from fairsurge._simulators import reference
from fairsurge._study.folds import room_for_load
from support import published

SWEEPS = Path(__file__).parents[2] / "sweeps"
RATIO = "responsive_admission_ratio"


def small(model=None, **design):
    """One lever and one limit. A lower q_m is fairer, and slower to recover from."""
    default = {
        "levers": {"q_m": [40, 60]},
        "objective": {"maximize": RATIO},
        "limits": {"bounce_back_time": {"max": 180}},
        "trials": 8,
        "screen": 64,
        "sampler": "random",
        "families": [],
    }
    return {"model": model or published(), "design": default | design}


def with_price_knots(knots, **changes):
    """The published model, with nothing left of its named price."""
    model = published(price={"knots": knots}, **changes)
    return {key: value for key, value in model.items() if key not in ("beta", "q_m", "q_n")}


def written(folder, spec):
    path = Path(folder) / "spec.yaml"
    path.write_text(json.dumps(spec))
    return str(path)


def opened(folder):
    """The study, by Optuna's own means."""
    storage = JournalStorage(JournalFileBackend(str(Path(folder) / "journal.log")))
    return optuna.load_study(study_name="fairsurge", storage=storage)


def history(study):
    return [(t.state, t.params, t.values, t.constraints) for t in study.trials]


def assert_room_ends_at_a_fold(one, K_U):
    """By the exact count of fixed points just inside the room, and just outside."""
    count = len(reference.fixed_points(one, K_U))
    down, up = room_for_load(one, balance_curve(one), K_U, count)[:, 0]
    assert min(down, up) > 0
    for change in [x for x in (-down, up) if 0 < K_U + 1.001 * x < np.inf]:
        assert len(reference.fixed_points(one, K_U + 0.999 * change)) == count
        assert len(reference.fixed_points(one, K_U + 1.001 * change)) != count

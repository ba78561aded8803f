"""A small model, whose runs have some 130 events at scale 1."""

import json

import fairsurge
from support import DATA

KNOWN = {case["name"]: case for case in json.loads((DATA / "population.json").read_text())}
DESK = KNOWN["small-desk"]["model"]


def desk(**changes):
    return {key: value for key, value in (DESK | changes).items() if value is not None}


def spec(model=DESK, times=None, **population):
    return {"model": model, "population": {"runs": 100} | population, "trajectories": times}


def simulated(model=DESK, times=None, **population):
    return fairsurge.simulate(spec(model, times, **population), progress=False)


def fluid(model, times=(0,)):
    """By the reference, which shares no formula with the chain."""
    solver = {"simulator": "reference", "tolerance": 1e-5}
    return fairsurge.simulate({"model": model, "solver": solver, "trajectories": list(times)})


def standard_errors_off(runs, expected):
    return abs(runs.mean("run") - expected) / (runs.std("run") / runs.sizes["run"] ** 0.5)

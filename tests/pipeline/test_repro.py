"""The shipped pipeline's quick stages, run by DVC itself in a new study."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import fairsurge
from fairsurge._init import init
from fairsurge._simulators import reference
from random_models import parameters
from support import CASES, published

TARGETS = ("compare@prices", "sweep@prices-text")
ENVIRONMENT = os.environ | {
    "PATH": str(Path(sys.executable).parent) + os.pathsep + os.environ["PATH"],
    **{f"GIT_{role}_NAME": "test" for role in ("AUTHOR", "COMMITTER")},
    **{f"GIT_{role}_EMAIL": "test@example.org" for role in ("AUTHOR", "COMMITTER")},
}


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def stages_run(folder, *command):
    return set(re.findall(r"Running stage '(.*)'", run(folder, "dvc", *command)))


def metrics(folder, price):
    shown = json.loads(run(folder, "dvc", "metrics", "show", "--json"))
    return shown[""]["data"][f"results/metrics/prices/prices-{price}.json"]["data"]


def test_repro_runs_what_changed_and_experiments_change_the_model(tmp_path):
    init(tmp_path)
    assert stages_run(tmp_path, "repro", *TARGETS) == {"sweep@prices", *TARGETS}
    case = CASES["published-surge"]
    expected = reference.solve(parameters(case["model"])) | case["expected"]
    surge = metrics(tmp_path, "surge")
    for name in surge:
        assert surge[name] == pytest.approx(expected[name], rel=1e-5)

    assert stages_run(tmp_path, "repro", *TARGETS) == set()
    spec = tmp_path / "sweeps/prices-text.yaml"
    spec.write_text(spec.read_text().replace("count: 801", "count: 5"))
    assert stages_run(tmp_path, "repro", *TARGETS) == {"sweep@prices-text"}

    plots = json.loads(run(tmp_path, "dvc", "plots", "show", "--json", "admission ratio"))
    rows = plots["data"]["admission ratio"][0]["content"]["data"]["values"]
    assert len(rows) == 3 * 1001

    run(tmp_path, "git", "add", "--all")
    run(tmp_path, "git", "-c", "commit.gpgsign=false", "commit", "--message", "First results")
    change = "sweeps/published.yaml:model.beta=2e-3"
    assert stages_run(tmp_path, "exp", "run", "-S", change, "compare@prices") == {
        "sweep@prices",
        "compare@prices",
    }
    steeper = fairsurge.simulate({"model": published(price="surge", beta=2e-3)})
    exits = metrics(tmp_path, "surge")["accumulated_exit"]
    assert exits == pytest.approx(float(steeper["accumulated_exit"]), rel=1e-5)
    assert exits > 1.1 * surge["accumulated_exit"]

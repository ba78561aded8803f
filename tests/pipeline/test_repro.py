"""The shipped pipeline's quick stages, run by DVC itself in a new study."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

import fairsurge
from fairsurge._init import init
from fairsurge._simulators import reference
from random_models import parameters
from support import CASES, published

pytestmark = pytest.mark.slow
MANUAL = Path(__file__).parents[2] / "docs/pipeline.md"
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
    stages = set(re.findall(r"Running stage '(.*)'", run(folder, "dvc", *command)))
    return stages - {"fingerprint"}


def contents(folder):
    files = (file.relative_to(folder) for file in folder.rglob("*") if file.is_file())
    return {x: (folder / x).read_bytes() for x in files if x.parts[0] not in (".git", ".dvc")}


def metrics(folder, price):
    shown = json.loads(run(folder, "dvc", "metrics", "show", "--json"))
    return shown[""]["data"][f"results/metrics/prices/prices-{price}.json"]["data"]


def test_repro_runs_what_changed_and_an_experiment_can_be_undone(tmp_path):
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
    before = contents(tmp_path)
    change = "sweeps/published.yaml:model.beta=2e-3"
    assert stages_run(tmp_path, "exp", "run", "-S", change, "compare@prices") == {
        "sweep@prices",
        "compare@prices",
    }
    steeper = fairsurge.simulate({"model": published(price="surge", beta=2e-3)})
    exits = metrics(tmp_path, "surge")["accumulated_exit"]
    assert exits == pytest.approx(float(steeper["accumulated_exit"]), rel=1e-5)
    assert exits > 1.1 * surge["accumulated_exit"]

    # This one renames the metrics' files, so that git alone would leave the new ones behind.
    stages_run(tmp_path, "exp", "run", "-S", "sweeps/prices.yaml:+sweep.grid.K_U=[3,4]", TARGETS[0])
    assert contents(tmp_path).keys() - before.keys()
    [way_back] = re.findall(r"^\$ (git restore .*)", MANUAL.read_text("utf-8"), re.MULTILINE)
    run(tmp_path, "sh", "-c", way_back)
    assert contents(tmp_path) == before
    assert stages_run(tmp_path, "repro", *TARGETS) == set()


def test_a_trace_outside_the_study_reruns_its_stage_and_a_broken_spec_stops_no_other(tmp_path):
    study, trace = tmp_path / "study", tmp_path / "trace.csv"
    init(study)
    (study / "sweeps/loads.yaml").write_text("model: [")
    spec = study / "sweeps/published.yaml"
    demand = "  demand: {trace: ../../trace.csv}\n"
    spec.write_text(re.sub(r"  K_U: .*\n.*\n.*\n", demand, spec.read_text("utf-8")), "utf-8")
    for burst in (4.5, 6):
        trace.write_text(f"time,K_U\n0,0\n100,{burst}\n300,0\n")
        assert stages_run(study, "repro", "sweep@prices") == {"sweep@prices"}
        stored = xr.open_zarr(study / "results/prices.zarr").revenue.sel(price="surge")
        expected = fairsurge.simulate({"model": published(price="surge", K_U=burst)})
        assert float(stored) == pytest.approx(float(expected["revenue"]), rel=1e-5)

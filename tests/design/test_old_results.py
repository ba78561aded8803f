"""Stores and studies of format 1, under a fairsurge that has an outcome which they lack."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
import xarray as xr

import fairsurge
from design.helpers import small, written
from sweep.helpers import FAIRSURGE

TESTS = Path(__file__).parents[1]
NEW_OUTCOME = """
    Outcome(
        "burst_revenue", "price users", "price paid on admission in the burst",
        better=_HIGHER,
        integrand=lambda now: now.price * now.admitted,
        window=Window.BURST,
    ),"""
ITS_TWIN = """
    "burst_revenue": Twin(lambda now: now.p * now.a * (sum(now.R) + now.U), in_burst=True),"""


def insert(file, after, text):
    file.write_text(file.read_text("utf-8").replace(after, after + text), "utf-8")


@pytest.mark.slow  # other source means that the solver is compiled anew
def test_they_are_read_resumed_plotted_and_reported(tmp_path):
    package = shutil.copytree(Path(fairsurge.__file__).parent, tmp_path / "code" / "fairsurge")
    insert(package / "_model/outcomes.py", "\nOUTCOMES = _by_name(", NEW_OUTCOME)
    insert(package / "_simulators/reference/twins.py", "\nTWINS = {", ITS_TWIN)
    study = shutil.copytree(TESTS / "design" / "format-1", tmp_path / "results" / "study")
    shutil.copytree(TESTS / "sweep" / "format-1.zarr", tmp_path / "results" / "sweep.zarr")

    def run(*arguments):
        env = os.environ | {"PYTHONPATH": str(package.parent)}
        command = [*FAIRSURGE, *arguments, "--json"]
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def show():
        assert run("report", "results")["left_out"] == []
        assert run("plot", "results/study", "--figures", "figures", "--metrics", "m")["files"]

    show()
    assert run("plot", "results/sweep.zarr", "--figures", "figures", "--metrics", "m")["files"]

    old = json.loads((study / "summary.json").read_text())["winner"]
    winner = run("optimize", written(tmp_path, small(trials=4)), "--out", study)["winner"]
    assert winner["levers"] == old["levers"] and winner["outcomes"]["burst_revenue"] > 0
    run("optimize", written(tmp_path, small(trials=6)), "--out", study)
    known = xr.open_zarr(study / "trials.zarr").burst_revenue.notnull().values
    assert known.tolist() == [False] * 4 + [True] * 2
    show()

"""`fairsurge simulate`, and what all commands share."""

import json
import subprocess
import sys

import pytest
import xarray as xr

import fairsurge
from fairsurge._cli import main
from support import CASES

pytestmark = pytest.mark.usefixtures("write")


def test_json_is_alone_on_stdout_and_matches_the_reference(capsys):
    assert main(["simulate", "published.yaml", "--json", "--set", "K_R=6", "--set", "K_U=2"]) == 0
    printed, expected = json.loads(capsys.readouterr().out), CASES["three-fixed-points"]["expected"]
    assert printed["accumulated_exit"] == pytest.approx(expected["accumulated_exit"], rel=1e-6)
    assert printed["fixed_point_count"] == {"calm": 1, "burst": 3}
    assert printed["fixed_point_q"]["burst"] == pytest.approx([40, 60.5645, 81.8090], abs=1e-4)


def test_never_recovering_is_null_in_json(capsys):
    assert main(["simulate", "published.yaml", "--json", "--set", "horizon=301"]) == 0
    assert json.loads(capsys.readouterr().out)["bounce_back_time"] is None


def test_an_override_without_its_equals_sign_gets_the_form(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["simulate", "spec.yaml", "--set", "beta", "0.02"])
    assert "0.02; write --set KEY=VALUE" in capsys.readouterr().err


def test_out_stores_what_is_printed(capsys):
    assert main(["simulate", "published.yaml", "--out", "one.zarr"]) == 0
    stored = xr.open_zarr("one.zarr")
    rows = {line.split()[0]: line.split()[1] for line in capsys.readouterr().out.splitlines()}
    assert float(rows["peak_queue"]) == pytest.approx(float(stored.peak_queue), rel=1e-5)
    assert float(stored.q[0]) == 15


@pytest.mark.filterwarnings("default::fairsurge.SpecWarning")
@pytest.mark.parametrize(
    ("arguments", "status", "stderr"),
    [
        (["absent.yaml"], 2, "error: absent.yaml: cannot be read"),
        (["published.yaml", "--set", "q_n=3"], 2, "error: --set q_n=3: model.q_n: must lie"),
        (["published.yaml", "--set", "solver.max_steps=1"], 1, "error: the solver could not"),
        (
            ["published.yaml", "--set", "alpha.through[1][1]=0.06"],
            0,
            "warning: published.yaml, line",
        ),
    ],
)
def test_exit_status_and_one_line_on_stderr(capsys, arguments, status, stderr):
    assert main(["simulate", *arguments]) == status
    [line] = capsys.readouterr().err.splitlines()
    assert line.startswith(stderr)


@pytest.mark.parametrize(
    ("arguments", "status", "answer"),
    [
        (["--help"], 0, "simulate"),
        (["--version"], 0, fairsurge.__version__),
        *(
            ([command, "published.yaml", "--set", "q_n=3", *out], 2, "must lie above q_m")
            for command, out in [("simulate", []), ("sweep", ["--out", "x.zarr"])]
        ),
    ],
)
def test_help_and_refusals_import_no_heavy_library(arguments, status, answer):
    command = [sys.executable, "-X", "importtime", "-m", "fairsurge", *arguments]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert (done.returncode, "argparse" in imported) == (status, True)
    assert answer in done.stdout + done.stderr
    assert not imported & {"jax", "xarray", "scipy", "dask", "optuna", "matplotlib", "zarr"}

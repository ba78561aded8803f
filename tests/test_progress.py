"""Long runs say how far they are, and can be stopped."""

import json
import signal
import subprocess
import sys

import pytest

import fairsurge
from fairsurge import _progress
from support import WEEK, published


@pytest.fixture
def no_delay(monkeypatch):
    monkeypatch.setattr(_progress, "_IN_A_LOG", (0.0, 1e-9))


def test_a_long_run_names_each_pass_and_its_share(no_delay, capsys):
    fairsurge.simulate({"model": published(), "trajectories": [0, 500, 1000]})
    said = capsys.readouterr().err
    assert "admissions and exits 100%" in said and "waits 100%" in said and "trajectories" in said


def test_it_can_be_silenced(no_delay, capsys):
    fairsurge.simulate({"model": published()}, progress=False)
    fairsurge.evaluate({"model": published()}, {"q_m": [40]}, progress=False)
    fairsurge.sweep({"model": published(), "sweep": {"grid": {"q_m": [40]}}}, progress=False)
    assert capsys.readouterr().err == ""


def test_a_short_run_says_nothing(capsys):
    fairsurge.simulate({"model": published()})
    assert capsys.readouterr().err == ""


def test_one_block_of_long_models_shows_progress_and_ends_on_ctrl_c(tmp_path):
    """It would take minutes, and the first line comes from inside it."""
    spec = {"model": WEEK, "sweep": {"grid": {"q_m": {"from": 40, "to": 60, "count": 16_000}}}}
    (tmp_path / "spec.yaml").write_text(json.dumps(spec))
    command = [sys.executable, "-m", "fairsurge", "sweep", "spec.yaml", "--out", "x.zarr"]
    # A test run in the background ignores Ctrl-C, and a child would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    options = {"cwd": tmp_path, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, "--block-size", "16000"], **options) as process:
        next(line for line in process.stderr if "points" in line)
        process.send_signal(signal.SIGINT)
        assert process.stderr.read().strip().endswith("interrupted")
    assert process.returncode == 1

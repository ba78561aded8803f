"""A study's life: budgets, resuming, other problems, storages, kills and several processes."""

import json
import random
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import optuna
import pytest
import xarray as xr

import fairsurge
from design.helpers import RATIO, history, opened, small, written
from fairsurge._study import compatibility
from fairsurge._study.files import StudyFolder

# Six batches, so that the later ones build on the first.
LONG = small(trials=170, sampler="tpe")
FORMAT_1 = Path(__file__).parent / "format-1"


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    fairsurge.optimize(LONG, folder)
    return folder


def assert_same(folder, unbroken):
    assert history(opened(folder)) == history(opened(unbroken))
    for name in ("summary.json", "best.yaml"):
        assert (folder / name).read_bytes() == (unbroken / name).read_bytes()


def start(tmp_path):
    command = ["optimize", written(tmp_path, LONG), "--out", tmp_path / "out", "--overwrite"]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-m", "fairsurge", *command], **pipes)


def wait_for_trials(process, folder, count):
    journal = folder / "journal.log"
    while not (journal.exists() and journal.read_bytes().count(b"\n") > count):
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.005)


def test_the_budget_is_a_total_and_no_point_repeats(unbroken):
    trials = opened(unbroken).trials
    assert len({trial.params["q_m"] for trial in trials}) == len(trials) == 170
    journal = (unbroken / "journal.log").read_bytes()
    fairsurge.optimize(LONG, unbroken, overwrite=True)
    assert (unbroken / "journal.log").read_bytes() == journal


def test_processes_share_a_study_and_take_over_from_a_killed_one(tmp_path, unbroken):
    out, moment = tmp_path / "out", random.randrange(3, 100)
    print("killed after line", moment)
    with start(tmp_path) as victim, start(tmp_path) as survivor:
        wait_for_trials(victim, out, moment)
        victim.kill()
        fairsurge.optimize(LONG, out)
        assert survivor.wait() == 0
    assert_same(out, unbroken)


def test_a_full_disk_and_ctrl_c_lose_nothing(tmp_path, unbroken):
    out = tmp_path / "out"
    with start(tmp_path) as process:
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (60_000, 60_000))
        message = process.stderr.read()
    assert "cannot write the study" in message and "Traceback" not in message
    assert (out / "journal.log").stat().st_size == 60_000  # so its last line is torn

    # A test run in the background ignores Ctrl-C, and a child would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with start(tmp_path) as process:
        wait_for_trials(process, out, 90)
        process.send_signal(signal.SIGINT)
        assert process.stderr.read().strip().endswith("interrupted")
    assert not (out / "summary.json").exists()
    fairsurge.optimize(LONG, out)
    assert_same(out, unbroken)


def test_a_raised_budget_continues_and_another_problem_is_refused(tmp_path):
    first = fairsurge.optimize(small(trials=4), tmp_path)
    more = fairsurge.optimize(small(trials=20, sampler="nsga3"), tmp_path)
    assert history(more.study)[:4] == history(first.study)[:4] and len(more.study.trials) == 20

    flipped = small(objective={"minimize": RATIO})
    with pytest.raises(fairsurge.SpecError, match=r"another problem.*design\.objective"):
        fairsurge.optimize(flipped, tmp_path)
    with pytest.raises(fairsurge.SpecError, match="results of another study"):
        fairsurge.optimize(small(name="second"), tmp_path)
    assert (tmp_path / "best.yaml").exists()

    (tmp_path / "notes.txt").write_text("mine")
    with StudyFolder(tmp_path).shared(), pytest.raises(fairsurge.FairsurgeError, match="at work"):
        fairsurge.optimize(flipped, tmp_path, overwrite=True)
    assert fairsurge.optimize(flipped, tmp_path, overwrite=True).summary["trials"] == 8
    assert opened(tmp_path).direction.name == "MINIMIZE"
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("name", ["best.yaml", "study.json", "journal.log"])
def test_files_that_are_not_ours_are_left_alone(tmp_path, name):
    (tmp_path / name).write_text("[]")
    with pytest.raises(fairsurge.SpecError, match="not a fairsurge study"):
        fairsurge.optimize(small(), tmp_path, overwrite=True)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {name: "[]"}


def test_a_database_holds_the_study_and_its_url_stays_out_of_the_results(tmp_path):
    url, out = f"sqlite:///{tmp_path}/secret.db", tmp_path / "out"
    result = fairsurge.optimize(small(storage=url), out)
    study = optuna.load_study(study_name="fairsurge", storage=url)
    assert study.best_params == result.summary["winner"]["levers"]
    assert fairsurge.optimize(small(storage=url, trials=10), out).summary["trials"] == 10
    assert not any(b"secret" in file.read_bytes() for file in out.rglob("*") if file.is_file())

    optuna.create_study(study_name="theirs", storage=url).optimize(lambda _: 0, n_trials=1)
    with pytest.raises(fairsurge.SpecError, match="not made by fairsurge"):
        fairsurge.optimize(small(storage=url, name="theirs"), overwrite=True)
    with pytest.raises(fairsurge.SpecError, match="expected a database URL"):
        fairsurge.optimize(small(storage="study.db"))


def test_a_study_of_format_1_opens_and_a_newer_one_is_refused(tmp_path, monkeypatch):
    out = shutil.copytree(FORMAT_1, tmp_path / "old")
    stored = json.loads((out / "summary.json").read_text())["winner"]
    assert opened(out).best_params == stored["levers"]
    trials = xr.open_zarr(out / "trials.zarr")
    assert trials.q_m.sel(trial=stored["trial"]).values == stored["levers"]["q_m"]
    assert fairsurge.simulate(out / "best.yaml")[RATIO] == pytest.approx(stored["objectives"][0])
    resumed = fairsurge.optimize(small(trials=4), out)
    assert resumed.summary["winner"]["levers"] == stored["levers"]
    assert resumed.summary["winner"]["outcomes"]["responsive_wait"] > 0
    assert resumed.trials.responsive_wait.isnull().all()
    assert fairsurge.optimize(small(trials=6), out).trials.responsive_wait.notnull().sum() == 2
    monkeypatch.setattr(compatibility, "NUMERICS_REVISION", 3)
    with pytest.raises(fairsurge.SpecError, match="revision of the code"):
        fairsurge.optimize(small(), out)

    (out / "study.json").write_text('{"format": "fairsurge-study", "format_version": 2}')
    with pytest.raises(fairsurge.SpecError, match="Upgrade fairsurge"):
        fairsurge.optimize(small(), out, overwrite=True)

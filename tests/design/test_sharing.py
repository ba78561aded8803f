"""Studies that share a database, and studies on a file system without working locks."""

import fcntl
import shutil
from contextlib import ExitStack
from pathlib import Path

import optuna
import pytest

import fairsurge
from design.helpers import RATIO, history, opened, small, written
from fairsurge import FairsurgeError, SpecError
from fairsurge._storage import lease
from fairsurge._study import trials
from fairsurge._study.files import StudyFolder
from fairsurge._study.search import Search
from sweep.broken_locks import FAULTS, broken_flock, command
from sweep.helpers import started

FORMAT_1 = Path(__file__).parent / "format-1"
OTHER = {"objective": {"minimize": RATIO}}


@pytest.fixture
def url(tmp_path):
    return f"sqlite:///{tmp_path}/shared.db"


def run(url, folder, overwrite=False, **design):
    return fairsurge.optimize(
        small(storage=url, **{"trials": 2} | design), folder, overwrite=overwrite
    )


def stored(url):
    return history(optuna.load_study(study_name="fairsurge", storage=url))


def assert_left_alone(url, folder, **design):
    before = stored(url)
    with pytest.raises(SpecError, match=r"left alone.*design\.name"):
        run(url, folder, overwrite=True, **design)
    assert stored(url) == before != []


def test_a_second_folder_does_not_delete_the_trials_of_the_first(tmp_path, url):
    run(url, tmp_path / "first")
    assert_left_alone(url, tmp_path / "second", **OTHER)


@pytest.mark.slow
def test_only_the_folder_that_made_all_the_trials_deletes_them(tmp_path, url):
    first, second = tmp_path / "first", tmp_path / "second"
    run(url, first)
    assert_left_alone(url, None, seed=1)
    assert_left_alone(url, shutil.copytree(first, tmp_path / "copy"), **OTHER)

    moved = first.rename(tmp_path / "moved")
    assert run(url, moved, overwrite=True, **OTHER).study.direction.name == "MINIMIZE"
    run(url, second, trials=3, **OTHER)
    assert_left_alone(url, moved)
    assert_left_alone(url, second)


@pytest.mark.slow
def test_a_folder_of_format_1_proves_its_study_by_holding_the_trials(tmp_path, url):
    old = shutil.copytree(FORMAT_1, tmp_path / "old")
    journal = opened(old)._storage
    optuna.copy_study(from_study_name="fairsurge", from_storage=journal, to_storage=url)
    (old / "journal.log").unlink()
    unfinished = tmp_path / "unfinished"
    unfinished.mkdir()
    shutil.copy(old / "study.json", unfinished)
    assert_left_alone(url, unfinished, **OTHER)
    assert run(url, tmp_path / "reader", trials=4).trials.backend == "not recorded"
    assert_left_alone(url, tmp_path / "reader", **OTHER)
    assert run(url, old, overwrite=True, **OTHER).study.direction.name == "MINIMIZE"


@pytest.mark.slow
def test_two_folders_do_not_spend_one_budget_twice(tmp_path, url, monkeypatch):
    finished = trials.finished

    def after_another_folders_run(*arguments):
        monkeypatch.undo()
        run(url, tmp_path / "second")
        return finished(*arguments)

    monkeypatch.setattr(trials, "finished", after_another_folders_run)
    with pytest.raises(FairsurgeError, match="another folder is adding trials"):
        run(url, tmp_path / "first")
    assert len(stored(url)) == 2


@pytest.mark.parametrize(
    "fault", [FAULTS[0], *(pytest.param(x, marks=pytest.mark.slow) for x in FAULTS[1:])]
)
def test_without_locks_one_run_works_and_a_second_is_refused(tmp_path, monkeypatch, fault):
    out = shutil.copytree(FORMAT_1, tmp_path / "out")
    (out / "locks").mkdir(exist_ok=True)
    for name in ("study", "journal", "batch-0", "1,killed-node,1,a.lease"):
        (out / "locks" / name).touch()
    monkeypatch.setattr(fcntl, "flock", broken_flock(fault))
    monkeypatch.setattr(lease, "_BEAT", 0.01)
    with monkeypatch.context() as impatient:
        impatient.setattr(lease, "_SILENCE", 0)
        assert fairsurge.optimize(small(trials=5), out).summary.trials == 5
    with StudyFolder(out).lease(), pytest.raises(FairsurgeError, match="Run one process"):
        fairsurge.optimize(small(trials=6), out)
    assert len(opened(out).trials) == 5


def test_a_run_that_was_taken_for_dead_records_nothing(tmp_path, monkeypatch):
    propose = Search.propose

    def and_lose_the_lease(*arguments):
        next(tmp_path.glob("locks/*.lease")).unlink()
        return propose(*arguments)

    monkeypatch.setattr(Search, "propose", and_lose_the_lease)
    with pytest.raises(FairsurgeError, match="lease is gone"):
        fairsurge.optimize(small(), tmp_path)
    assert opened(tmp_path).trials == []


@pytest.mark.slow
def test_damaged_trials_are_stored_again(tmp_path):
    table = fairsurge.optimize(small(trials=2), tmp_path).trials
    whole = (chunk := tmp_path / "trials.zarr/q_m/c.0").read_bytes()
    chunk.write_bytes(whole[:-1])
    assert fairsurge.optimize(small(trials=2), tmp_path).trials.identical(table)
    assert chunk.read_bytes() == whole


@pytest.mark.slow
@pytest.mark.parametrize("fault", [*FAULTS, "no fcntl"])
def test_processes_without_locks_keep_to_the_budget(tmp_path, fault):
    spec, out = small(trials=64), tmp_path / "out"
    each = command(fault, "optimize", written(tmp_path, spec), "--out", out)
    with ExitStack() as stack:
        runs = [stack.enter_context(started(*each)) for _ in range(3)]
        errors = [run.communicate(timeout=180)[1] for run in runs]
    assert min(run.returncode for run in runs) == 0
    for run, error in zip(runs, errors, strict=True):
        assert run.returncode == 0 or "Run one process" in error, error
    assert history(opened(out)) == history(fairsurge.optimize(spec).study)

import subprocess
from pathlib import Path

import pytest
from dvc.repo import Repo

from fairsurge._cli import main

ROOT = Path(__file__).parents[2]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_study_has_the_shipped_specs_and_stages_but_needs_no_source(tmp_path):
    study = tmp_path / "my study"
    assert main(["init", str(study)]) == 0
    assert contents(study / "sweeps") == contents(ROOT / "sweeps")
    with Repo(str(study)) as copy, Repo(str(ROOT)) as original:
        assert [s.cmd for s in copy.index.stages] == [s.cmd for s in original.index.stages]
        assert all(dep.exists or dep.def_path.startswith("results/") for dep in copy.index.deps)
        # What neither DVC nor git holds cannot be restored after an experiment.
        uncached = [out.fs_path for out in copy.index.outs if not out.use_cache]
        assert uncached and not any(map(copy.scm.is_ignored, uncached))
        assert copy.config["core"]["analytics"] is False
        assert copy.config["core"]["check_update"] is False


def test_files_that_are_there_are_kept(tmp_path, capsys):
    (tmp_path / "sweeps").mkdir()
    for name in ("sweeps/published.yaml", ".gitignore"):
        (tmp_path / name).write_text("mine")
    (tmp_path / "sweeps/loads.yaml").symlink_to(tmp_path / "elsewhere")
    assert main(["init", str(tmp_path)]) == 0
    assert (tmp_path / "sweeps/published.yaml").read_text() == "mine"
    assert (tmp_path / ".gitignore").read_text() == "mine"
    assert not (tmp_path / "elsewhere").exists()
    assert (tmp_path / "sweeps/prices.yaml").is_file()
    assert capsys.readouterr().out.count("Kept your") == 3


def test_a_pipeline_without_fingerprints_is_kept_with_advice_that_works(tmp_path, capsys):
    pipeline = tmp_path / "dvc.yaml"
    pipeline.write_text("stages: {report: {cmd: fairsurge report results}}")
    main(["init", str(tmp_path)])
    assert "Rename it, run this command again" in capsys.readouterr().out
    pipeline.rename(tmp_path / "old.yaml")
    main(["init", str(tmp_path)])
    pipeline.write_text(pipeline.read_text() + "# mine\n")
    main(["init", str(tmp_path)])
    printed = capsys.readouterr().out
    assert "Kept your" in printed and "Rename" not in printed


@pytest.mark.parametrize("name", ["study", "study/sweeps"])
def test_a_file_in_the_way_is_refused_before_anything_is_written(tmp_path, capsys, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    before = sorted(tmp_path.rglob("*"))
    assert main(["init", str(tmp_path / "study")]) == 2
    assert "not a folder" in capsys.readouterr().err
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.parametrize(("name", "root"), [("tracked", "."), ("ignored", "ignored")])
def test_a_study_joins_the_repository_around_it_unless_that_ignores_it(tmp_path, name, root):
    subprocess.run(["git", "init", "--quiet", tmp_path], check=True)
    (tmp_path / ".gitignore").write_text("/ignored\n")
    main(["init", str(tmp_path / name)])
    with Repo(str(tmp_path / name)) as repo:
        assert Path(repo.scm.root_dir) == tmp_path / root


def test_a_study_works_on_a_machine_without_git(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.chdir(tmp_path)
    main(["init", "."])
    with Repo() as repo:
        assert "report" in repo.status()

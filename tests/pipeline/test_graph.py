"""dvc.yaml against what its commands really read."""

import contextlib
import math
from pathlib import Path

import networkx as nx
import pytest
from dvc.repo import Repo

from fairsurge import _spec
from fairsurge._cli import main
from fairsurge._spec.points import Points

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:dvc.*")


@pytest.fixture(scope="module")
def index():
    with Repo(str(ROOT)) as repo:
        yield repo.index


def test_a_stage_depends_on_the_fingerprints_of_its_command_and_its_spec_alone(index, tmp_path):
    first, *others = index.stages
    assert first.always_changed
    *arguments, out = first.cmd.split()[1:]
    with contextlib.chdir(ROOT):
        assert main([*arguments, str(tmp_path)]) == 0
    for stage in others:
        _, command, source, *_ = stage.cmd.split()
        wanted = {Path(f"code/{command}.txt")}
        if source.startswith("sweeps/"):
            wanted.add(Path(f"specs/{Path(source).stem}.txt"))
        paths = [Path(dep.def_path) for dep in stage.deps]
        assert {path.relative_to(out) for path in paths if path.is_relative_to(out)} == wanted
        assert all((tmp_path / name).is_file() for name in wanted)
        assert Path(source) in paths or stage.name == "report"


def test_every_dependency_exists_or_is_made_by_a_stage(index):
    made = {Path(out.fs_path) for out in index.outs}
    absent = [Path(dep.fs_path) for dep in index.deps if not dep.exists]
    assert [path for path in absent if not made & {path, *path.parents}] == []


def test_stores_and_studies_survive_an_interruption_and_come_before_the_report(index):
    report = next(stage for stage in index.stages if stage.name == "report")
    commands = ("sweep", "optimize", "compare")
    computing = [stage for stage in index.stages if stage.cmd.split()[1] in commands]
    assert all(out.persist and out.use_cache for stage in computing for out in stage.outs)
    assert set(computing) <= nx.descendants(index.graph, report)
    assert list(nx.dfs_postorder_nodes(index.graph))[-1] is report


def test_the_grids_cover_a_hundred_thousand_points():
    names = ("price-shape", "loads", "alpha-shape")
    shapes = [Points(_spec.load(ROOT / f"sweeps/{name}.yaml")).shape for name in names]
    assert sum(map(math.prod, shapes)) >= 100_000

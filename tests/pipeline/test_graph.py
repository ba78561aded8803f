"""dvc.yaml against what its commands really read."""

import math
from pathlib import Path

import networkx as nx
import pytest
from dvc.repo import Repo
from ruamel.yaml import YAML

from fairsurge import _fingerprint, _spec
from fairsurge._spec.points import Points

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:dvc.*")


@pytest.fixture(scope="module")
def index():
    with Repo(str(ROOT)) as repo:
        yield repo.index


def dependencies(stage):
    return {Path(dep.fs_path) for dep in stage.deps}


def with_ancestors(spec):
    parent = YAML(typ="safe").load(spec).get("extends")
    return {spec} | (with_ancestors(spec.parent / parent) if parent else set())


def specs_of(stage):
    return [ROOT / word for word in stage.cmd.split() if word.startswith("sweeps/")]


def test_a_stage_depends_on_its_spec_and_those_it_extends_and_on_no_other(index):
    for stage in index.stages:
        read = set().union(*map(with_ancestors, specs_of(stage)))
        assert {path for path in dependencies(stage) if path.suffix == ".yaml"} == read, stage


def test_every_dependency_exists_or_is_made_by_a_stage(index):
    made = {out.fs_path for out in index.outs}
    assert [dep for dep in index.deps if not dep.exists and dep.fs_path not in made] == []


def test_sweeps_depend_on_all_the_code_that_their_stores_record(index):
    package = ROOT / "pipeline/fairsurge"
    sources = _fingerprint.files(_fingerprint.SWEEP, package)
    stage = next(stage for stage in index.stages if stage.name == "sweep@loads")
    assert sources
    assert all(dependencies(stage) & {file, *file.parents} for file in sources)


def test_stores_and_studies_survive_an_interruption_and_come_before_the_report(index):
    report = next(stage for stage in index.stages if stage.name == "report")
    computing = [stage for stage in index.stages if stage.cmd.split()[1] in ("sweep", "optimize")]
    assert all(out.persist and out.use_cache for stage in computing for out in stage.outs)
    assert set(computing) <= nx.descendants(index.graph, report)
    assert list(nx.dfs_postorder_nodes(index.graph))[-1] is report


def test_the_grids_cover_a_hundred_thousand_points():
    names = ("price-shape", "loads", "alpha-shape")
    shapes = [Points(_spec.load(ROOT / f"sweeps/{name}.yaml")).shape for name in names]
    assert sum(map(math.prod, shapes)) >= 100_000

"""Stores where flock fails, where it stops nobody, and where there is no fcntl."""

import fcntl
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest

import fairsurge
from design.helpers import small
from fairsurge._spec import load
from fairsurge._storage import lease
from fairsurge._storage.claim import claim
from fairsurge._sweep.plan import Plan
from sweep.broken_locks import FAULTS, broken_flock, command
from sweep.helpers import FAIRSURGE, files, grid_spec, report, started, write_spec


@pytest.fixture
def no_locks(monkeypatch):
    monkeypatch.setattr(fcntl, "flock", broken_flock("always granted"))
    monkeypatch.setattr(lease, "_BEAT", 0.01)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_shard_leaves_the_files_of_others_alone(capsys, monkeypatch, tmp_path, fault):
    monkeypatch.setattr(fcntl, "flock", broken_flock(fault))
    out = tmp_path / "x.zarr"
    arguments = (write_spec(tmp_path, grid_spec()), "--out", out, "--block-size", 35)
    report(capsys, *arguments, "--prepare")
    (theirs := out / "revenue" / "c.1.0.0.abc.partial").write_bytes(b"being written")
    states = [report(capsys, *arguments, "--shard", f"{i}/2")["state"] for i in (1, 2)]
    assert states == ["unfinished", "finished"] and theirs.exists()
    report(capsys, *arguments, "--finish")
    assert not theirs.exists()


def test_runs_that_start_together_create_one_store(tmp_path, no_locks):
    plan = Plan(load(grid_spec()), 35)
    values = [plan.work().compute(block) for block in range(3)]

    def shard(out, block):
        with claim(out, plan.schema, plan.blocks) as store:
            store.write(block, values[block], "any")
            store.update_state()

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(shard, [tmp_path / "together"] * 3, range(3)))
    for block in range(3):
        shard(tmp_path / "in turn", block)
    assert files(tmp_path / "together") == files(tmp_path / "in turn")


def test_a_run_whose_store_is_replaced_in_mid_write_adds_nothing(tmp_path, monkeypatch, no_locks):
    plan, out, write_bytes = Plan(load(grid_spec())), tmp_path / "x.zarr", Path.write_bytes
    expected = {}

    def replace_the_store_first(file, data):
        monkeypatch.setattr(Path, "write_bytes", write_bytes)
        fairsurge.sweep(grid_spec(beta=2e-3), out, overwrite=True)
        expected.update(files(out))
        write_bytes(file, data)

    with claim(out, plan.schema, plan.blocks) as store:
        monkeypatch.setattr(Path, "write_bytes", replace_the_store_first)
        with pytest.raises(fairsurge.FairsurgeError, match="replaced"):
            plan.work(store).compute_and_write(0)
    assert files(out) == expected


def test_a_run_on_a_node_whose_locks_we_do_not_see_is_found(tmp_path, monkeypatch):
    monkeypatch.setattr(lease, "_BEAT", 0.01)
    with ExitStack() as stack:
        with monkeypatch.context() as elsewhere:
            elsewhere.setattr(fcntl, "flock", broken_flock("always granted"))
            stack.enter_context(lease.take(tmp_path, alone=False))
        with pytest.raises(lease.Leased):
            stack.enter_context(lease.take(tmp_path, alone=False))
    with lease.take(tmp_path, alone=False) as first, lease.take(tmp_path, alone=False) as second:
        assert first.has_locks and second.has_locks
    assert not any(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("fault", [*FAULTS, "no fcntl"])
def test_shards_replace_a_store_together(tmp_path, fault):
    spec, out, alone = write_spec(tmp_path, grid_spec()), tmp_path / "x.zarr", tmp_path / "y.zarr"
    fairsurge.sweep(grid_spec(beta=2e-3), out)
    arguments = ["sweep", spec, "--block-size", "5", "--overwrite", "--out"]
    subprocess.run([*FAIRSURGE, *arguments, alone, "--shard", "1/1"], check=True)
    with ExitStack() as stack:
        commands = (command(fault, *arguments, out, "--shard", f"{i}/3") for i in (1, 2, 3))
        for shard in [stack.enter_context(started(*each)) for each in commands]:
            _, errors = shard.communicate(timeout=180)
            assert shard.returncode == 0, errors
    assert files(out) == files(alone)


@pytest.mark.slow
def test_sweeps_plots_and_studies_need_no_fcntl(tmp_path):
    script = f"""
import sys
sys.modules["fcntl"] = None
import fairsurge, fairsurge.plots
stored = fairsurge.sweep({grid_spec()}, "x.zarr")
assert stored.identical(fairsurge.sweep({grid_spec()}))
fairsurge.plots.save(fairsurge.plots.outcome_map(stored, "revenue"), "map")
assert fairsurge.optimize({small()}, "study").summary.trials == 8
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert (tmp_path / "map.png").exists()

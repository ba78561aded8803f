"""Whose a store is, and whether it is finished."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import fairsurge
from fairsurge import FairsurgeError, SpecError, _storage
from fairsurge._cli import main
from fairsurge._simulators.fluid.simulator import Fluid
from fairsurge._spec import load
from fairsurge._storage import claim
from fairsurge._sweep.plan import Plan
from support import CASES
from sweep.helpers import done_blocks, files, grid_spec, refusal, report, write_spec

TABLE = xr.Dataset(
    {"count": ("trial", [0, 0, 2]), "origin": ("trial", ["a", "≤ b", "c"])}, attrs={"kind": "t"}
)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "results" / "x.zarr"


@pytest.fixture
def spec(tmp_path):
    return write_spec(tmp_path, grid_spec())


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    out = tmp_path_factory.mktemp("finished") / "x.zarr"
    write_spec(out.parent, grid_spec())
    assert main([*resuming(out, out), "--block-size", "35"]) == 0
    return out


def resuming(finished, out):
    return ["sweep", str(finished.parent / "spec.yaml"), "--out", str(out), "--shard", "1/1"]


def test_a_store_of_format_1_still_opens():
    """Never write this fixture again: it stands for the stores that users already have."""
    ds = _storage.open(Path(__file__).parent / "format-1.zarr")
    assert ds.format_version == 1
    assert ds.status.values.tolist() == [[1, 1], [1, 2]]
    point, case = ds.sel(price="saturated", q_m=45), CASES["published-saturated"]
    expected = case["expected"]["responsive_admission_ratio"]
    assert point.responsive_admission_ratio.item() == pytest.approx(expected, rel=1e-6)
    assert point.fixed_point_count.sel(load="calm") == 1


def test_an_unfinished_store_shows_it(capsys, spec, out):
    arguments = (spec, "--out", out, "--block-size", 20)
    assert report(capsys, *arguments, "--prepare")["status"]["not_yet_run"] == 105
    assert report(capsys, *arguments, "--shard", "1/2")["computed_now"] == 60
    status = report(capsys, *arguments, "--status")
    assert (status["state"], status["status"]["not_yet_run"]) == ("unfinished", 45)
    assert "3 of 6 blocks" in refusal(capsys, "sweep", *arguments, "--finish", status=1)

    with pytest.warns(Warning) as caught:
        ds = xr.open_zarr(out).load()
    assert any("consolidated" in str(warning.message) for warning in caught)
    assert ds.state == "unfinished"
    not_run = ds.where(ds.status == 0, drop=True)
    assert not_run.status.size == 45
    assert not_run.peak_queue.isnull().all() and (not_run.fixed_point_count == -1).all()
    with pytest.raises(SpecError, match="unfinished"):
        _storage.open(out)
    xr.testing.assert_identical(_storage.open(out, unfinished=True), ds)

    assert report(capsys, *arguments, "--shard", "2/2")["state"] == "finished"
    assert report(capsys, *arguments, "--finish")["state"] == "finished"
    xr.testing.assert_identical(_storage.open(out), fairsurge.sweep(spec))


def test_looking_at_a_store_does_not_create_it(capsys, spec, out):
    assert "no store here" in refusal(capsys, "sweep", spec, "--out", out, "--status")
    assert not out.exists()


def test_only_lost_chunks_are_computed_again(capsys, spec, out):
    shard = (spec, "--out", out, "--shard", "1/1")
    report(capsys, *shard, "--block-size", 35)
    whole, before = files(out), done_blocks(out)
    (out / "revenue" / "c.0.0.0").unlink()
    (out / "peak_queue" / "c.2.0.0").write_bytes(b"")
    (out / "status" / "c.1.0.0.abc.partial").write_bytes(b"left by a kill")
    assert report(capsys, *shard[:3], "--status")["state"] == "unfinished"
    # Another block size is asked for, and the store keeps its own.
    assert report(capsys, *shard, "--block-size", 4)["computed_now"] == 70
    assert files(out) == whole
    assert done_blocks(out)["c.1.0.0"] == before["c.1.0.0"]


@pytest.mark.parametrize(
    "name", ["revenue/c.0.0.0", "class_exit/c.1.0.0.0", "K_U/c.0", "price/c.0"]
)
@pytest.mark.parametrize("kept", [0, 10, -4, -1, None], ids="bytes up to {}".format)
def test_a_chunk_cut_short_is_never_done(tmp_path, finished, name, kept):
    out = shutil.copytree(finished, tmp_path / "x.zarr")
    file = out / name
    file.unlink() if kept is None else file.write_bytes(file.read_bytes()[:kept])
    with pytest.raises(SpecError, match=f"unfinished, since {name}"):
        _storage.open(out)
    if (name, kept) in [("revenue/c.0.0.0", -4), ("K_U/c.0", -1)]:
        with pytest.raises(ValueError, match="checksum"):
            xr.open_zarr(out).load()
        assert main(resuming(finished, out)) == 0
        assert files(out) == files(finished)


def test_any_other_damage_is_mended_and_only_its_block_computed(capsys, tmp_path, finished):
    out = shutil.copytree(finished, tmp_path / "x.zarr")
    chunk = out / "class_exit" / "c.2.0.0.0"
    chunk.write_bytes(chunk.read_bytes()[:-20] + bytes(20))  # a crash can leave zeros
    with pytest.raises(SpecError, match="checksum"):
        _storage.open(out)
    for name in ("zarr.json", "status/zarr.json"):
        (out / name).write_bytes(b"")
    with pytest.raises(SpecError, match="run the command"):
        _storage.open(out)
    assert report(capsys, *resuming(finished, out)[1:])["computed_now"] == 35
    assert files(out) == files(finished)


def test_a_cut_chunk_of_format_1_is_seen_too(tmp_path):
    out = shutil.copytree(Path(__file__).parent / "format-1.zarr", tmp_path / "x.zarr")
    (out / "revenue/c.0.0").write_bytes((out / "revenue/c.0.0").read_bytes()[:-1])
    with pytest.raises(SpecError, match="cut short"):
        _storage.open(out)


def test_each_backend_that_wrote_a_block_is_recorded(capsys, spec, out, finished):
    report(capsys, spec, "--out", out, "--shard", "1/2", "--block-size", 35)
    plan = Plan(load(spec))
    with claim.claim(out, plan.schema, plan.blocks) as store:
        store.write(1, plan.work(store).compute(1), "vmap on A/B 100")
    report(capsys, spec, "--out", out, "--finish")
    own = fairsurge.sweep(spec).backend
    assert own == xr.open_zarr(finished).backend == Fluid(None, None).backend()
    assert set(xr.open_zarr(out).backend.split("; ")) == {own, "vmap on A/B 100"}


def test_another_spec_takes_the_flag(tmp_path, spec, out):
    fairsurge.sweep(spec, out)
    (out / "notes.txt").write_text("mine")
    before, other = files(out), grid_spec(3, 2, beta=2e-3)
    with pytest.raises(SpecError, match=r"another spec.*--overwrite"):
        fairsurge.sweep(other, out)
    assert files(out) == before

    written = done_blocks(out)
    fairsurge.sweep(spec, out, overwrite=True)
    assert done_blocks(out) == written

    fairsurge.sweep(other, out, overwrite=True)
    fairsurge.sweep(other, tmp_path / "fresh.zarr")
    assert files(out) == files(tmp_path / "fresh.zarr") | {Path("notes.txt"): b"mine"}


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("kind", ["folder", "file", "derived store"])
def test_what_is_not_our_store_is_left_alone(tmp_path, spec, out, kind):
    out.parent.mkdir()
    if kind == "folder":
        out.mkdir()
        (out / "thesis.tex").write_text("mine")
    elif kind == "file":
        out.write_text("mine")
    else:  # it has all our attributes
        fairsurge.sweep(spec).isel(K_U=[0]).to_zarr(out)
    before = files(tmp_path)
    with pytest.raises(SpecError, match="Choose another path"):
        fairsurge.sweep(spec, out, overwrite=True)
    with pytest.raises(SpecError, match="Choose another path"):
        _storage.save(TABLE, out)
    assert files(tmp_path) == before


def test_a_store_in_use_is_not_replaced(spec, out, monkeypatch):
    monkeypatch.setattr(claim, "_LOCK_WAIT", 0)
    plan = Plan(load(spec))
    with claim.claim(out, plan.schema, plan.blocks):
        before = files(out)
        with pytest.raises(FairsurgeError, match="another run is writing"):
            fairsurge.sweep(grid_spec(beta=2e-3), out, overwrite=True)
        assert files(out) == before


def test_a_worker_that_outlives_its_run_writes_nothing(spec, out):
    plan = Plan(load(spec))
    with claim.claim(out, plan.schema, plan.blocks) as store:
        orphan = plan.work(store)
    fairsurge.sweep(grid_spec(beta=2e-3), out, overwrite=True)
    before = files(out)
    with pytest.raises(FairsurgeError, match="replaced"):
        orphan.compute_and_write(0)
    assert files(out) == before

    shutil.rmtree(out)
    with pytest.raises(FairsurgeError, match="not there"):
        orphan.compute_and_write(0)


@pytest.mark.parametrize("lost", ["zarr.json", "status/zarr.json"])
def test_a_store_whose_creation_was_cut_short_is_begun_again(capsys, tmp_path, spec, out, lost):
    report(capsys, spec, "--out", out, "--prepare")
    for name in {"zarr.json", lost}:
        (out / name).rename(out / f"{name}.abc.partial")
    fairsurge.sweep(spec, out)
    fairsurge.sweep(spec, tmp_path / "fresh.zarr")
    assert files(out) == files(tmp_path / "fresh.zarr")


@pytest.mark.filterwarnings("error")
def test_a_dataset_is_saved_as_a_finished_store(spec, out):
    fairsurge.sweep(spec, out)
    _storage.save(TABLE, out)
    _storage.save(_storage.open(out), out)
    expected = TABLE.assign_attrs(format_version=1, state="finished")
    xr.testing.assert_identical(xr.open_zarr(out).load(), expected)
    assert xr.open_zarr(out)["count"].dtype == np.int64
    with pytest.raises(SpecError, match="--overwrite"):
        fairsurge.sweep(spec, out)


@pytest.mark.parametrize(
    ("attrs", "message"),
    [(None, "no fairsurge store"), ({}, "not written by"), ({"format_version": 2}, "Upgrade")],
)
def test_readers_refuse_what_they_cannot_read(out, attrs, message):
    if attrs is not None:
        xr.Dataset(attrs=attrs).to_zarr(out, consolidated=False)
    with pytest.raises(SpecError, match=message):
        _storage.open(out)

"""What a sweep returns, in memory and as a store."""

import json
import math
import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import fairsurge
from design.helpers import with_price_knots
from fairsurge._cli import main
from fairsurge._execution.settings import Cluster
from fairsurge._model.variables import Status
from fairsurge._spec import load
from fairsurge._spec.build import build
from fairsurge._storage.blocks import Blocks
from fairsurge._sweep.estimate import estimate
from fairsurge._sweep.plan import Plan
from support import CASES, published
from sweep.helpers import grid_spec, refusal, report, write_spec

MIXED = {
    "model": published(K_R=[1.5, 1.5, 1.5], r1=[0.5, 1, 2]),
    "sweep": {
        "grid": {"K_R[1]": [1, 2, 3]},
        "cases": [
            {"name": "früh", "price": "vanishing", "q_m": 40},
            {"name": "late", "price": "saturated", "q_m": 50},
        ],
        "sample": {
            "method": "latin_hypercube",
            "count": 5,
            "ranges": {"K_U": {"from": 1, "to": 6}},
        },
    },
    "trajectories": [0, 150, 300],
}


def open_plainly(path):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return xr.open_zarr(path).load()


@settings(derandomize=True, database=None, deadline=None)
@given(st.lists(st.integers(1, 7), min_size=1, max_size=4), st.integers(1, 400))
def test_blocks_are_chunks_that_tile_the_grid(shape, points):
    blocks = Blocks.cut(tuple(shape), points)
    index = np.arange(math.prod(shape)).reshape(shape)
    seen = []
    for block in range(len(blocks)):
        places = zip(blocks.position(block), blocks.chunk, strict=True)
        chunk = index[tuple(slice(i * width, (i + 1) * width) for i, width in places)]
        assert chunk.shape == blocks.extent(block)
        assert chunk.ravel().tolist() == list(blocks.span(block))
        seen += blocks.span(block)
    assert seen == list(range(index.size))
    assert min(points, index.size) / 4 <= math.prod(blocks.chunk) <= points


def test_blocks_shrink_as_points_grow():
    def block_bytes(spec):
        plan = Plan(load(spec))
        return math.prod(plan.blocks.chunk), plan.bytes / len(plan.blocks)

    spec = grid_spec(1000, 1000)
    points, _ = block_bytes(spec)
    assert block_bytes(grid_spec(1000, 1000, K_R=[0.1] * 50))[0] < points / 10
    assert block_bytes(spec | {"trajectories": {"from": 0, "to": 400, "count": 401}})[1] < 2**25


def test_blocks_allow_for_many_knots_and_classes():
    def block(classes, knots, **options):
        curve = {"knots": [[k / 1000, k / 1000] for k in range(knots)], "interpolation": "cubic"}
        model = published(K_R=[4.5 / classes] * classes, r1=None, r2=None, dropout=curve)
        sample = {"count": 10**6, "ranges": {"dropout.knots[1][1]": [0, 0.002]}}
        plan = Plan(load({"model": model, "sweep": {"sample": sample}}), **options)
        m, _ = build(plan.spec, plan.points.columns(0, 1))
        points = math.prod(plan.blocks.chunk)
        return points, points * sum(field.nbytes for field in m.dropout)

    assert block(1, 64)[0] < block(1, 3)[0] / 4
    assert 2**24 < block(20, 64, block_size=10**6)[1] <= 2**25


def test_a_sweep_over_a_knot_is_stored_with_those_out_of_order_flagged(tmp_path):
    model = with_price_knots([[0, 0], [45, 0.045], [75, 0.015]])
    grid = {"price.knots[1][0]": [40, 45, 80], "price.knots[1][1]": [0.045, 0.06]}
    fairsurge.sweep({"model": model, "sweep": {"grid": grid}}, tmp_path / "x.zarr")
    ds = open_plainly(tmp_path / "x.zarr")
    assert ds.status.values.tolist() == [[1, 1], [1, 1], [2, 2]]
    saturated = ds.sel({"price.knots[1][0]": 45, "price.knots[1][1]": 0.045})
    for name in ("responsive_admission_ratio", "accumulated_exit"):
        assert saturated[name] == pytest.approx(CASES["published-saturated"]["expected"][name])
    assert len(np.unique(ds.accumulated_exit[:2])) == 4


def test_values_are_the_reference_values():
    ds = fairsurge.sweep({"model": published(), "sweep": {"grid": {
        "price": ["surge", "vanishing", "saturated"], "K_U": [2, 4.5]}}})  # fmt: skip
    for price in ds.price.values:
        point, expected = ds.sel(price=price, K_U=4.5), CASES[f"published-{price}"]["expected"]
        for name in ("responsive_admission_ratio", "accumulated_exit", "responsive_admitted"):
            assert point[name].item() == pytest.approx(expected[name], rel=1e-6)


def test_each_point_is_where_its_coordinates_say(tmp_path):
    fairsurge.sweep(MIXED, tmp_path / "x.zarr")
    ds = open_plainly(tmp_path / "x.zarr")
    assert ds.R.dims == ("K_R[1]", "case", "sample", "time", "user_class")
    for rate, case, sample in [(1, "late", 4), (3, "früh", 0), (2, "late", 2)]:
        point = ds.sel({"K_R[1]": rate, "case": case}).isel(sample=sample)
        changes = {key: point[key].item() for key in ("price", "q_m", "K_U")}
        model = MIXED["model"] | changes | {"K_R": [1.5, rate, 1.5]}
        alone = fairsurge.simulate({"model": model, "trajectories": MIXED["trajectories"]})
        for name in ("class_exit", "fixed_point_q", "peak_queue", "R", "q"):
            np.testing.assert_allclose(point[name], alone[name], rtol=1e-12)


@pytest.mark.parametrize("block_size", [1, 3, 7, 20])
def test_store_and_memory_agree_at_any_block_size(tmp_path, capsys, block_size):
    out = tmp_path / "x.zarr"
    report(capsys, write_spec(tmp_path, MIXED), "--out", out, "--block-size", block_size,
           "--shard", "1/1")  # fmt: skip
    stored, in_memory = open_plainly(out), fairsurge.sweep(MIXED)
    xr.testing.assert_identical(stored, in_memory)
    assert all(stored[name].dtype == in_memory[name].dtype for name in stored.data_vars)


def test_a_store_describes_itself(tmp_path):
    spec = {"model": published(), "sweep": {"grid": {"K_U": {"from": 0, "to": 1, "count": 11}}}}
    fairsurge.sweep(spec, tmp_path / "x.zarr")
    ds = open_plainly(tmp_path / "x.zarr")
    assert ds.sel(K_U=0.3).K_U == 0.3
    assert ds.sel(K_U=slice(0.1, 0.3)).sizes["K_U"] == 3
    assert ds.fixed_point_count["load"].values.tolist() == ["calm", "burst"]
    assert all({"long_name", "units"} <= set(ds[name].attrs) for name in ds if name != "status")
    flags = dict(zip(ds.status.flag_values, ds.status.flag_meanings.split(), strict=True))
    assert flags == {0: "not_yet_run", 1: "computed", 2: "invalid_parameters", 3: "solver_failure"}
    assert (ds.state, ds.format_version) == ("finished", 1)
    assert load(json.loads(ds.spec)).digest == ds.spec_hash == load(spec).digest


def test_impossible_points_are_flagged_and_the_rest_computed():
    ds = fairsurge.sweep(grid_spec())
    invalid = ((ds.price == "saturated") & (ds.q_m >= 75)).broadcast_like(ds.status)
    expected = xr.where(invalid, Status.INVALID_PARAMETERS, Status.COMPUTED)
    assert (ds.status == expected).all()
    assert (ds.peak_queue.isnull() == invalid).all()
    assert ((ds.fixed_point_count == -1) == invalid).all()


def test_a_point_that_the_solver_gives_up_spoils_no_other(tmp_path, capsys):
    spec = {
        "model": published(),
        "sweep": {"grid": {"q_c": [1e-3, 35]}},
        "solver": {"max_steps": 300},
    }
    assert main(["sweep", str(write_spec(tmp_path, spec)), "--out", str(tmp_path / "x.zarr")]) == 0
    assert "solver.max_steps" in capsys.readouterr().out
    ds = open_plainly(tmp_path / "x.zarr")
    assert ds.status.values.tolist() == [Status.SOLVER_FAILURE, Status.COMPUTED]
    assert ds.peak_queue.isnull().values.tolist() == [True, False]


def test_a_swept_alpha_that_rises_gets_a_warning():
    model = published(alpha={"coefficients": [0.05, -0.0005]})
    spec = {"model": model, "sweep": {"grid": {"alpha.coefficients[1]": [-0.0005, 0.0001]}}}
    with pytest.warns(fairsurge.SpecWarning, match="α"):
        ds = fairsurge.sweep(spec)
    assert ds.alpha_admissible.values.tolist() == [1, 0]


def test_the_summary_is_that_of_the_store(tmp_path, capsys):
    spec, out = write_spec(tmp_path, grid_spec(K_R=6)), tmp_path / "x.zarr"
    report(capsys, spec, "--out", out, "--block-size", 10, "--shard", "1/2")
    report(capsys, spec, "--out", out, "--shard", "2/2", "--metrics", tmp_path / "m/blocks.json")
    report(capsys, spec, "--out", tmp_path / "y.zarr", "--metrics", tmp_path / "whole.json")
    text = (tmp_path / "whole.json").read_text()
    assert text == (tmp_path / "m/blocks.json").read_text()

    metrics, time = json.loads(text), open_plainly(out).bounce_back_time.values
    assert metrics["status"] == {
        "not_yet_run": 0, "computed": 98, "invalid_parameters": 7, "solver_failure": 0
    }  # fmt: skip
    finite = time[np.isfinite(time)]
    assert metrics["outcomes"]["bounce_back_time"] == {
        "min": finite.min(), "max": finite.max(), "infinite": np.isinf(time).sum()
    }  # fmt: skip
    assert np.isinf(time).any()

    assert main(["sweep", str(spec), "--out", str(out)]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "is finished" in printed and "invalid parameters 7 6.7%" in printed


def test_a_dry_run_gives_sizes_and_writes_nothing(tmp_path, capsys):
    spec, out = write_spec(tmp_path, grid_spec()), tmp_path / "x.zarr"
    plan = report(capsys, spec, "--out", out, "--dry-run")
    ds = fairsurge.sweep(spec)
    assert (plan["points"], plan["dimensions"]) == (105, {"price": 3, "K_U": 7, "q_m": 5})
    assert plan["uncompressed_bytes"] == sum(ds[name].nbytes for name in ds)
    assert plan["seconds"] > 0
    assert not out.exists()
    assert main(["sweep", str(spec), "--dry-run"]) == 0
    assert "105 (3 price × 7 K_U × 5 q_m)" in capsys.readouterr().out

    jobs = Cluster(kind="slurm", jobs=3, cores=2)
    assert estimate(Plan(load(spec), block_size=5), jobs).cores == 6


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"model": published()}, "nothing to sweep"),
        ({"model": published(q_n=40), "sweep": {"grid": {"K_U": [1, 2]}}}, "q_n"),
    ],
)
def test_a_spec_that_is_wrong_as_a_whole_is_refused_before_any_work(
    tmp_path, capsys, spec, message
):
    out = tmp_path / "x.zarr"
    assert message in refusal(capsys, "sweep", write_spec(tmp_path, spec), "--out", out)
    assert not out.exists()


def test_results_too_large_for_memory_are_refused():
    spec = grid_spec(18_000, 18_000, K_R=[0.01] * 500)
    with pytest.raises(fairsurge.SpecError, match="Give `out`"):
        fairsurge.sweep(spec)

"""All that we return or store goes through what people do with a Dataset, and back into a spec."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import fairsurge
from design.helpers import small
from fairsurge import _storage
from fairsurge._spec import load
from support import published
from sweep.helpers import grid_spec

TESTS = Path(__file__).parents[1]
CASES = [{"name": "α", "price": "surge", "q_n": None}, {"name": "b", "price": "saturated"}]
SAMPLE = {"method": "saltelli", "count": 4, "ranges": {"K_U": [1, 5], "K_R[0]": [3, 4.5]}}
MIXED = {
    "model": published(),
    "sweep": {"grid": {"q_ad": [60, None]}, "cases": CASES, "sample": SAMPLE},
}
DESIGNS = {"price": ["surge", "saturated"], "K_R[0]": [4, 4.5]}
NAMES = [
    *("simulate", "evaluate", "score", "grid", "mixed", "stored", "trials", "sensitivity"),
    *("plain simulate", "plain mixed", "plain trials", "sweep of format 1", "trials of format 1"),
]


def slow(name):
    return pytest.param(name, marks=pytest.mark.slow)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    found = {
        "simulate": fairsurge.simulate({"model": published(), "trajectories": [0, 100, 200]}),
        "evaluate": fairsurge.evaluate({"model": published()}, DESIGNS),
        "score": fairsurge.score(small(), {"q_m": [45, 50]}),
        "grid": fairsurge.sweep(grid_spec(2, 2)),
        "mixed": fairsurge.sweep(MIXED),
        "stored": fairsurge.sweep(MIXED, folder / "mixed.zarr"),
        "trials": fairsurge.optimize(small(trials=3), folder).trials,
        "sweep of format 1": _storage.open(TESTS / "sweep/format-1.zarr"),
        "trials of format 1": _storage.open(TESTS / "design/format-1/trials.zarr"),
    }
    few = found["stored"][["status", "revenue"]].isel(q_ad=[0])
    _storage.save(found["simulate"], folder / "simulate.zarr")
    for name in ("simulate", "mixed", "trials"):
        found[f"plain {name}"] = xr.open_zarr(folder / f"{name}.zarr", chunks=None)
    return found | {"sensitivity": fairsurge.sensitivity(few), "folder": folder}


def select_mask_and_combine(ds):
    for dim in ds.dims:
        name = next(k for k, v in ds.data_vars.items() if dim in v.dims and v.dtype.kind == "f")
        labels, values = ds[dim].values, ds[name].fillna(0)
        assert (values.idxmax(dim) == labels[values.argmax(dim).values]).all()
        assert (values.idxmin(dim) == labels[values.argmin(dim).values]).all()
        assert ds.sel({dim: labels[-1]}).equals(ds.isel({dim: -1}))
        assert ds.where(ds[dim] == labels[0], drop=True).sizes[dim] == 1
        assert values.groupby(dim).max(...).size == len(labels)
        ordered = ds.sortby(dim)
        assert list(ordered[dim].values) == sorted(labels)
        if len(labels) > 1:
            parts = [ordered.isel({dim: slice(1)}), ordered.isel({dim: slice(1, None)})]
            assert xr.concat(parts, dim, data_vars="minimal").equals(ordered)
            settings = {"join": "outer", "compat": "no_conflicts"}
            assert xr.merge(parts, **settings)[name].equals(ordered[name])
            assert xr.combine_by_coords(parts[::-1], data_vars="minimal", **settings).equals(
                ordered
            )
    assert len(ds.to_dataframe()) == ds.stack(each=list(ds.dims)).sizes["each"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [x if x in ("stored", "plain trials") else slow(x) for x in NAMES])
def test_select_mask_combine_and_export(results, name):
    ds = results[name]
    for twin in (pickle.loads(pickle.dumps(ds)), copy.deepcopy(ds)):
        xr.testing.assert_identical(twin, ds)
    ds = ds.compute()
    xr.testing.assert_equal(xr.load_dataset(ds.to_netcdf(engine="scipy")), ds)
    # One variable of each kind is enough from here on.
    kinds = {(v.dims, v.dtype): key for key, v in ds.data_vars.items()}
    select_mask_and_combine(ds[list(kinds.values())])


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_to_zarr(results, tmp_path, name):
    results[name].to_zarr(tmp_path / "x.zarr", consolidated=False)
    xr.testing.assert_identical(
        xr.open_zarr(tmp_path / "x.zarr", consolidated=False), results[name]
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["simulate", "mixed", "trials"])
def test_with_dask_arrays(results, name):
    ds = xr.open_zarr(results["folder"] / f"{name}.zarr")
    select_mask_and_combine(ds)
    xr.testing.assert_equal(ds, results[name])


def test_every_result_names_its_backend(results):
    names = [x for x in NAMES if "format 1" not in x and x != "sensitivity"]
    (backend,) = {results[name].backend for name in names}
    assert backend.startswith(("fused on ", "vmap on "))
    by_scipy = {"model": published(), "solver": {"simulator": "reference"}}
    assert fairsurge.evaluate(by_scipy, {"q_m": 45}).backend == "SciPy on cpu"


def test_a_spec_takes_values_from_results(results):
    old, mixed = xr.open_zarr(TESTS / "sweep/format-1.zarr"), results["plain mixed"]
    model = published(price=old.price[0], q_m=old.q_m[0], K_R=[old.q_m[0] / 9], K_U=np.int8(3))
    sweep = {
        "grid": {"q_ad": mixed.q_ad, "horizon": (10 * old.q_m).to_series()},
        "cases": {"name": mixed.case, "price": mixed.price, "q_n": mixed.q_n},
    }
    given = {"model": model, "sweep": sweep, "trajectories": results["simulate"].time}
    q_m = old.q_m.values.tolist()
    plain = {
        "model": published(price=str(old.price.values[0]), q_m=q_m[0], K_R=[q_m[0] / 9], K_U=3),
        "sweep": {"grid": {"q_ad": [60, None], "horizon": [10 * x for x in q_m]}, "cases": CASES},
        "trajectories": [0, 100, 200],
    }
    assert load(given).resolved() == load(plain).resolved()


def test_evaluate_and_score_take_values_from_results(results):
    spec, ds = {"model": published()}, results["evaluate"]
    table = ds.reset_coords()[list(DESIGNS)]
    text = ds.price.astype(np.dtypes.StringDType())
    for given in (table, table.to_dataframe(), {"price": text, "K_R[0]": list(ds["K_R[0]"])}):
        xr.testing.assert_identical(fairsurge.evaluate(spec, given), ds)
    for given in (table.isel(point=1), table.to_dataframe().iloc[1], DESIGNS | {"price": text[1]}):
        assert fairsurge.evaluate(spec, given).revenue[-1] == ds.revenue[1]

    trials = results["plain trials"]
    for given in (trials[["q_m"]], trials[["q_m"]].to_dataframe(), {"q_m": trials.q_m[-1]}):
        scores = fairsurge.score(small(), given)
        assert scores.objective_value[-1] == trials.objective_value[-1]

"""Sobol indices against functions whose indices are known, on the real sample design."""

import json

import numpy as np
import pytest

import fairsurge
from fairsurge import SpecError, _storage, plots
from fairsurge._cli import main
from support import published

RANGES = {"K_U": [1, 2], "q0": [1, 2], "R0": [1, 2]}


def saltelli(count, ranges, **sweep):
    sample = {"method": "saltelli", "count": count, "ranges": ranges}
    return {"model": published(), "sweep": {"sample": sample, **sweep}}


@pytest.fixture(scope="module")
def design():
    return fairsurge.sweep(saltelli(1024, RANGES), progress=False)


def indices_of(design, function):
    """With `function` of three uniform numbers in place of the model's bounce-back time."""
    values = function(*(design[key].values - 1 for key in RANGES))
    status = np.where(np.isnan(values), 2, 1)
    sweep = design[["status"]].assign(
        bounce_back_time=("sample", values), status=("sample", status)
    )
    return fairsurge.sensitivity(sweep.chunk())  # as xarray.open_zarr gives it


def test_the_ishigami_function(design):
    def ishigami(*uniform):
        x, y, z = (np.pi * (2 * u - 1) for u in uniform)
        return np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)

    x, y = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 7**2 / 8
    xz = 0.01 * np.pi**8 * 8 / 225
    found = indices_of(design, ishigami).sel(outcome="bounce_back_time")
    for kind, parts in {"first_order": [x, y, 0], "total": [x + xz, y, xz]}.items():
        exact = np.array(parts) / (x + y + xz)
        value, low, high = found[kind].values
        assert value == pytest.approx(exact, abs=0.03)
        assert ((low <= exact) & (exact <= high) & (high - low < 0.25)).all()
    assert found["treatment"] == "values"


def test_infinite_values_are_ranked_and_their_cause_is_named(design):
    found = indices_of(design, lambda x, y, z: np.where(y > 0.75, np.inf, x))
    time = found.sel(outcome="bounce_back_time", estimate="value")
    assert "ranks" in time["treatment"].item()
    assert time["infinite"] == pytest.approx(0.25, abs=0.01)
    # The rank is 3x/4, or 7/8 where infinite. Its variance is 21/256; x leaves 9/256 of it open.
    assert time["total"].values[[0, 2]] == pytest.approx([9 / 21, 0], abs=0.02)
    never = found["first_order"].sel(outcome="never_recovers", estimate="value")
    assert never.values == pytest.approx([0, 1, 0], abs=0.02)


@pytest.mark.parametrize("share", [0.03, 0.3])
def test_missing_values_are_declared_and_too_many_give_no_indices(design, share):
    found = indices_of(design, lambda x, y, z: np.where(z < share, np.nan, x)).sel(estimate="value")
    time = found.sel(outcome="bounce_back_time")
    assert time["missing"] == pytest.approx(share, abs=0.01)
    assert "missing" in time["treatment"].item()
    if share < 0.05:
        assert time["first_order"].values == pytest.approx([1 - share, 0, 0], abs=0.02)
    else:
        assert time["total"].isnull().all()
    assert found["total"].sel(outcome="not_computed").values == pytest.approx([0, 0, 1], abs=0.05)


def test_rounding_noise_gets_no_indices(design):
    found = indices_of(design, lambda x, y, z: 100 + 1e-10 * x).sel(outcome="bounce_back_time")
    assert found["total"].isnull().all()
    assert "same everywhere" in found["treatment"].item()


def test_only_a_whole_finished_saltelli_sample_is_accepted(design):
    grid = fairsurge.sweep({"model": published(), "sweep": {"grid": {"K_U": [1, 2]}}})
    refused = {
        "saltelli": grid,
        "whole sample": design.isel(sample=slice(None, None, -1)),
        "finished": design.assign(status=design["status"].where(design["sample"] > 0, 0)),
    }
    for message, sweep in refused.items():
        with pytest.raises(SpecError, match=message):
            fairsurge.sensitivity(sweep)


def test_the_command_keeps_other_dimensions_and_knows_that_surge_ignores_q_m(tmp_path, capsys):
    spec = saltelli(64, {"q_m": [40, 50]}, grid={"price": ["surge", "saturated"]})
    spec["sweep"]["sample"]["ranges"]["K_U"] = [4, 5]
    sweep = fairsurge.sweep(spec, progress=False)
    _storage.save(sweep[["status", "accumulated_exit"]], tmp_path / "s.zarr")
    assert (
        main(["sensitivity", str(tmp_path / "s.zarr"), "--json", "--figures", str(tmp_path)]) == 0
    )
    rows = json.loads(capsys.readouterr().out)
    total = {
        row["price"]: row["total"]
        for row in rows
        if (row["outcome"], row["parameter"]) == ("accumulated_exit", "q_m")
    }
    assert total["surge"] == 0
    assert total["saturated"] > 0.5
    assert (tmp_path / "s-indices-2.pdf").is_file()
    with pytest.raises(SpecError, match="each price"):
        plots.sobol_indices(fairsurge.sensitivity(tmp_path / "s.zarr"))

"""Every path is taken in the same way, and a Dataset does not change behind its owner's back."""

import pickle
import shutil
from pathlib import Path

import pytest
import xarray as xr
from matplotlib.figure import Figure

import fairsurge
from design.helpers import small
from fairsurge import FairsurgeError, SpecError, plots
from fairsurge._cli import main
from fairsurge._spec import load
from fairsurge._storage import datasets
from support import published
from sweep.helpers import grid_spec, write_spec

URLS = ["memory://b/x.zarr", Path("s3://b/x.zarr"), "simplecache::s3://me:secret@b/x"]
CALLS = {
    "spec": fairsurge.simulate,
    "extends": lambda x: load({"extends": x}),
    "cases": lambda x: load({"model": published(), "sweep": {"cases": x}}),
    "trace": lambda x: load({"model": published(demand={"trace": x})}),
    "knots": lambda x: load({"model": published(price={"knots": x})}),
    "log": lambda x: load({"model": published(demand={"logs": {"K_U": {"file": x}}})}),
    "sweep": lambda x: fairsurge.sweep(grid_spec(), x),
    "study": lambda x: fairsurge.optimize(small(), x),
    "warm start": lambda x: fairsurge.optimize(small(), warm_start=x),
    "sensitivity": fairsurge.sensitivity,
    "figure": lambda x: plots.save(Figure(), x),
}
COMMANDS = [
    *("simulate @", "simulate s --out @", "analyze s --out @.json", "analyze s --figures @"),
    *("sweep s --out @", "sweep s --metrics @", "optimize s --out @", "optimize s --warm-start @"),
    *("sensitivity @", "sensitivity x --out @.csv", "sensitivity x --figures @", "init @"),
    *("plot @", "plot x --figures @", "plot x --metrics @", "report @", "report --out @.html"),
    "sweep spec.yaml --out x --cluster @",
]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    for name in ("here", "home"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "here")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    return tmp_path / "here"


@pytest.mark.parametrize("argument", CALLS)
def test_python_and_specs_refuse_a_url(here, argument):
    for url in URLS:
        with pytest.raises(SpecError, match="is a URL") as refusal:
            CALLS[argument](url)
        assert "secret" not in str(refusal.value)
    assert not any(here.iterdir())


@pytest.mark.parametrize("command", COMMANDS)
def test_commands_refuse_a_url(capsys, here, command):
    spec = write_spec(here, grid_spec())
    try:
        status = main(command.replace("@", URLS[0]).split())
    except SystemExit as by_argparse:
        status = by_argparse.code
    assert status == 2 and "is a URL" in capsys.readouterr().err
    assert list(here.iterdir()) == [spec]


@pytest.mark.slow
def test_a_tilde_is_the_home_folder(here):
    home = write_spec(Path.home(), grid_spec()).parent
    assert main(["sweep", "~/spec.yaml", "--out=~/x.zarr", "--metrics=~/m.json"]) == 0
    spec = {"extends": Path("~/spec.yaml"), "sweep": None}
    design = small(storage="sqlite:///~/s.db", trials=2)["design"]
    fairsurge.optimize(spec | {"design": design}, "~/study", warm_start="~/x.zarr")
    plots.save(Figure((1, 1)), "~/f")
    made = {"spec.yaml", "x.zarr", "m.json", "s.db", "study", "f.png", "f.pdf"}
    assert made <= {file.name for file in home.iterdir()} and not any(here.iterdir())


@pytest.mark.parametrize("size", ["small", "large"])
def test_a_dataset_keeps_its_values_or_says_that_it_cannot(here, monkeypatch, size):
    if size == "large":
        monkeypatch.setattr(datasets, "_MOST_BYTES_LOADED", 0)
    expected, ds = fairsurge.sweep(grid_spec()), fairsurge.sweep(grid_spec(), "a.zarr")
    monkeypatch.chdir(Path.home())
    pickled = pickle.dumps(ds)
    xr.testing.assert_identical(pickle.loads(pickled), expected)

    def check():
        for each in (ds, pickle.loads(pickled)):
            if size == "small":
                xr.testing.assert_identical(each, expected)
            else:
                with pytest.raises(FairsurgeError, match="replaced or removed"):
                    each.revenue.load()

    (here / "a.zarr/revenue/c.0.0.0").unlink()
    check()
    fairsurge.sweep(grid_spec(beta=2e-3), here / "a.zarr", overwrite=True)
    check()
    shutil.rmtree(here / "a.zarr")
    check()

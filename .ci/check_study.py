"""Check what `dvc repro` left in the current folder, and the installation that made it."""

import json
import sys
from importlib.metadata import files
from pathlib import Path

import xarray as xr

import fairsurge

assert Path(fairsurge.__file__).is_relative_to(sys.prefix), "this is not the installed package"
installed = {file.name for file in files("fairsurge")}
assert {"py.typed", "LICENSE"} <= installed

results = Path("results")
stores = [xr.open_zarr(path) for path in results.glob("*.zarr")]
assert all(store.attrs["state"] == "finished" for store in stores)
assert sum(int((store["status"] == 1).sum()) for store in stores) >= 100_000

winner = fairsurge.simulate(results / "design/best.yaml")
assert winner["responsive_admission_ratio"] >= 0.414
assert winner["bounce_back_time"] <= 175.4
surge = json.loads((results / "metrics/prices/prices-surge.json").read_text())
assert abs(surge["responsive_admission_ratio"] - 0.313848) < 2e-6
for name, least in {"surge": 0.375, "flat": 0.4065, "saturated": 0.4152, "free": 0.4195}.items():
    tuned = fairsurge.simulate(results / "families" / name / "best.yaml")
    assert tuned["responsive_admission_ratio"] >= least and tuned["revenue"] >= 81.28, name

page = (results / "report.html").read_text(encoding="utf-8")
assert len(page.encode()) < 10_000_000
assert 'id="problems"' not in page, "the report left something out"
for section in ("time-series", "maps", "pareto", "robust", "bifurcation", "sensitivity", "noise"):
    assert f'<section id="{section}">' in page, section

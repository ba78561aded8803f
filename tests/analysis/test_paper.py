"""The table in docs/paper.md, computed again."""

import numpy as np
import pytest

import fairsurge
from analysis.samples import ROOT

PAGE = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")


def over_burst(values):
    return values.sel(time=slice(100, 300))


# What each row measures, from one run `d` that lasts long enough for every price to recover.
MEASURES = {
    "q at t = 100 less qˢ": lambda d: abs(d.q.sel(time=100) - d.fixed_point_q[0, 0]),
    "fixed points at the burst load": lambda d: d.fixed_point_count.sel(load="burst"),
    "change in R over the burst": lambda d: d.R.sel(time=300) - d.R.sel(time=100),
    "growth of R over growth of U, t = 200 to 300": lambda d: (
        (d.R.sel(time=300) - d.R.sel(time=200)) / (d.U.sel(time=300) - d.U.sel(time=200))
    ),
    "`accumulated_exit`, at the set's own horizon": lambda d: d.exited_R.sel(time=d.horizon),
    "`peak_queue`": lambda d: d.peak_queue,
    "`bounce_back_time`, given time": lambda d: d.bounce_back_time,
    "U at t = 400": lambda d: d.U.sel(time=400),
    "`responsive_admission_ratio`": lambda d: d.responsive_admission_ratio,
    "time of the lowest R/(R + U) in the burst": lambda d: over_burst(d.R / (d.R + d.U)).idxmin(),
}


def runs(name):
    times = [*np.arange(100.0, 301), 400, 1000]
    for price in ("surge", "vanishing", "saturated"):
        model = {"price": price, "horizon": 1000}
        run = fairsurge.simulate(
            {"extends": ROOT / "sweeps" / name, "model": model, "trajectories": times}
        )
        yield run.isel(user_class=0).assign_attrs(horizon=400 if "text" in name else 1000)


@pytest.mark.filterwarnings("ignore::fairsurge.SpecWarning")
@pytest.mark.parametrize(("column", "name"), [(2, "published-text.yaml"), (3, "published.yaml")])
def test_each_number_is_right_to_the_digits_shown(column, name):
    section = PAGE.split("## The simulation section")[1].split("\n## ")[0]
    rows = [line.strip("| ").split(" | ") for line in section.splitlines() if line.startswith("| ")]
    shown = {row[1]: row[column].split(" / ") for row in rows[1:]}
    assert shown.keys() == MEASURES.keys()
    for k, run in enumerate(runs(name)):
        for label, measure in MEASURES.items():
            text = shown[label][k].replace("−", "-")
            assert f"{float(measure(run)):.{len(text.partition('.')[2])}f}" == text, label


def test_the_table_of_lower_prices_is_right_to_the_digits_shown():
    section = PAGE.split("## At equal β")[1].split("\n## ")[0]
    rows = [line.strip("| ").split(" | ") for line in section.splitlines() if ", β = " in line]
    names = ["responsive_admission_ratio", "served_share", "revenue", "responsive_wait"]
    assert len(rows) == 3
    for design, *cells in rows:
        price, beta = design.split(", β = ")
        spec = {"extends": ROOT / "sweeps/published.yaml", "model": {"price": price, "beta": beta}}
        run = fairsurge.simulate(spec | {"trajectories": [0]})
        for name, text in zip([*names, "bounce_back_time"], cells, strict=True):
            assert f"{run[name].item():.{len(text.partition('.')[2])}f}" == text

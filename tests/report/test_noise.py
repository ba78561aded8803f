"""Figures and the page for finite populations."""

import numpy as np
import pytest

import fairsurge
from design.helpers import SWEEPS, small
from fairsurge import plots
from fairsurge._cli import main
from support import published

SPEC = {"model": published(horizon=440), "population": {"runs": 40}, "trajectories": [0, 200, 400]}


@pytest.mark.parametrize("source", ["simulate", "sweep"])
def test_a_band_runs_between_two_quantiles_around_the_mean(source):
    runs = fairsurge.simulate(SPEC)
    drawn = (
        runs if source == "simulate" else fairsurge.sweep(SPEC | {"sweep": {"grid": {"q_m": [45]}}})
    )
    queue = plots.time_series(drawn).axes[2]
    np.testing.assert_allclose(queue.get_lines()[0].get_ydata(), runs.q.mean("run"))
    corners = queue.collections[0].get_paths()[0].vertices
    ordered = np.sort(runs.q.sel(time=200))
    assert set(corners[corners[:, 0] == 200, 1]) == {ordered[1], ordered[37]}


def test_a_map_marks_where_most_runs_do_not_clear():
    swept = fairsurge.sweep(SPEC | {"sweep": {"grid": {"K_U": [0, 9]}}})
    assert [x.get_text() for x in plots.outcome_map(swept).legends[0].texts] == [
        "most runs do not clear"
    ]
    bounds = plots.outcome_map(swept, "chance_of_not_clearing_high").axes[0].get_lines()[0]
    assert bounds.get_ydata() == pytest.approx([1 - 0.025 ** (1 / 40), 1])


@pytest.mark.slow
def test_the_page_has_bands_the_chance_of_collapse_and_the_gains(tmp_path, capsys):
    fairsurge.optimize(small() | {"population": {"runs": 40}}, tmp_path / "study")
    fairsurge.sweep(SPEC | {"sweep": {"grid": {"K_U": [0, 9]}}}, tmp_path / "loads.zarr")
    few = ["--set=population.runs=20", "--set=analysis.collapse.lengths=[483]"]
    assert main(["analyze", str(SWEEPS / "collapse.yaml"), *few, f"--out={tmp_path}/a.json"]) == 0
    assert main(["plot", str(tmp_path / "loads.zarr"), f"--figures={tmp_path}/figures"]) == 0
    assert main(["report", str(tmp_path)]) == 0
    assert "left out" not in capsys.readouterr().err
    page = (tmp_path / "report.html").read_text()
    section = page[page.index('<section id="noise">') :].partition("</section>")[0]
    assert section.count("<img") == 3 and "first 40 of those runs" in section
    assert "<td>below 8.9%</td>" in section and "<td>in nearly every run</td>" not in section
    assert "<td>on average</td>" in section and "means over 40 runs" in page

import json

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_hex

import fairsurge
from fairsurge import SpecError, _storage, plots
from fairsurge._cli import main
from fairsurge._report.figures.maps import MARKS
from fairsurge._report.figures.style import BLUE
from fairsurge._report.sweep_view import never_recovers
from support import CASES, published


def curves(axes):
    return {line.get_label(): line for line in axes.get_lines()}


def color_at(figure, x, y):
    figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())
    column, row = figure.axes[0].transData.transform((x, y)).astype(int)
    return to_hex(pixels[-row, column] / 255)


def test_the_curves_pass_through_the_reference_values(prices):
    R, U, q, _ = plots.time_series(prices.chunk()).axes  # as xarray.open_zarr gives it
    ratio, exits = plots.fairness(prices).axes
    for price in prices["price"].values:
        expected = CASES[f"published-{price}"]["expected"]
        lines = [curves(axes)[price] for axes in (R, U, q, ratio)]
        *state, share = (np.interp(300, *line.get_data()) for line in lines)
        assert state == pytest.approx(expected["state_at_burst_end"], rel=1e-6)
        assert share == pytest.approx(state[0] / (state[0] + state[1]))
        assert curves(exits)[price].get_ydata()[-1] == pytest.approx(expected["accumulated_exit"])


def test_a_burst_that_skips_the_waiting_queue_still_takes_its_share():
    model = published(burst_enters="service_queue", K_U=2, burst_end=3000, horizon=3000)
    run = fairsurge.simulate({"model": model})
    share = curves(plots.fairness(run).axes[0])["saturated"].get_ydata()[-1]
    served = 5 * min(float(run["q"][-1]) / 35, 1)
    assert share == pytest.approx(1 - 2 / served, rel=1e-4)


@pytest.mark.parametrize("draw", [plots.time_series, plots.fairness])
def test_a_price_keeps_its_colour_in_any_company_and_axes_are_labelled(prices, draw):
    alone = fairsurge.simulate({"model": published()})
    for results in (prices, prices.isel(price=[2, 0]), prices.sel(price="saturated"), alone):
        for axes in draw(results).axes:
            assert curves(axes)["saturated"].get_color() == BLUE
            assert axes.get_xlabel()
            assert axes.get_ylabel()


def test_a_map_draws_each_kind_of_point_in_its_own_colour(grid):
    grid = grid.copy(deep=True)
    grid["status"].loc[{"K_U": 10, "q_n": 60}] = 0
    figure = plots.outcome_map(grid.chunk(), "peak_queue", x="K_U", y="q_n")
    assert figure.axes[0].get_title("left") == "q_m = 45"
    assert color_at(figure, 10, 40) == MARKS["invalid"]
    assert color_at(figure, 10, 60) == MARKS["not yet run"]
    assert color_at(figure, 30, 80) == MARKS["never recovers"]
    assert color_at(figure, 0, 80) == to_hex(matplotlib.colormaps["viridis"](0))


def test_maps_of_counts_lines_names_and_samples(grid, prices, tmp_path):
    sample = {"count": 16, "ranges": {"q_m": [40, 50], "K_U": [1, 5]}}
    sampled = fairsurge.sweep({"model": published(), "sweep": {"sample": sample}})
    figures = {
        "K_U": plots.outcome_map(grid.sel(load="burst"), "fixed_point_count"),
        "q_n": plots.outcome_map(grid, "bounce_back_time", x="q_n"),
        "price": plots.outcome_map(prices),
        "q_m": plots.outcome_map(sampled.chunk()),
    }
    for key, figure in figures.items():
        figure.canvas.draw()
        assert figure.axes[0].get_xlabel() == key
    assert figures["q_n"].axes[0].get_xlim()[0] < 40  # an invalid point
    dots = figures["q_m"].axes[0].collections[-1]
    assert np.array_equal(dots.get_offsets()[:, 1], sampled["K_U"])
    assert np.array_equal(dots.get_array(), sampled["responsive_admission_ratio"])


def test_a_request_that_cannot_be_drawn_names_the_fix(grid):
    requests = {
        "add `trajectories`": lambda: plots.time_series(grid),
        r"\.sel\(load='burst'\)": lambda: plots.outcome_map(grid, "fixed_point_count"),
        "choose from K_U, q_n, q_m": lambda: plots.outcome_map(grid, x="beta"),
        "No outcome ratio": lambda: plots.outcome_map(grid, "ratio"),
        "one model": lambda: plots.outcome_map(grid.isel(K_U=0, q_n=0, q_m=0)),
    }
    for message, request in requests.items():
        with pytest.raises(SpecError, match=message):
            request()


def test_saved_bytes_do_not_depend_on_the_users_settings_which_are_left_alone(prices, tmp_path):
    prices = prices.isel(price=0)
    first = plots.save(plots.fairness(prices), tmp_path / "new/v1.0")
    with matplotlib.rc_context({"font.size": 30, "savefig.bbox": "tight"}):
        second = plots.save(plots.fairness(prices), tmp_path / "again")
        assert matplotlib.rcParams["font.size"] == 30
    assert [path.name for path in first] == ["v1.0.png", "v1.0.pdf"]
    assert [path.read_bytes() for path in first] == [path.read_bytes() for path in second]


def test_a_studys_front_and_metrics_are_those_of_its_summary(studies, tmp_path):
    summary = json.loads((studies / "front/summary.json").read_text())
    figure = plots.pareto_front(_storage.open(studies / "front/trials.zarr"), summary)
    marks = {dots.get_label(): dots.get_offsets() for dots in figure.axes[0].collections}
    front = [design["objectives"][::-1] for design in summary["front"]]
    assert sorted(marks["Pareto front"].tolist()) == sorted(front)
    assert marks["untuned surge pricing"].tolist() == [
        summary["compared"]["surge"]["objectives"][::-1]
    ]

    out = ["--figures", str(tmp_path), "--metrics", str(tmp_path)]
    assert main(["plot", str(studies / "front"), *out]) == 0
    assert len((tmp_path / "front-front.csv").read_text().splitlines()) == 1 + len(front)
    revenue = json.loads((tmp_path / "front.json").read_text())["revenue"]
    assert revenue == pytest.approx(summary["winner"]["outcomes"]["revenue"], rel=1e-5)


def test_only_a_point_that_had_time_is_marked_as_never_recovering():
    spec = {"model": published(), "sweep": {"grid": {"horizon": [300, 310, 1000], "q_m": [45]}}}
    results = fairsurge.sweep(spec, progress=False)
    assert np.isinf(results.bounce_back_time).values.ravel().tolist() == [True, True, False]
    assert never_recovers(results).values.ravel().tolist() == [False, True, False]
    assert never_recovers(results.isel(horizon=1))

"""The page's maps, used in headless Chromium."""

import os
import re
import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import fairsurge
from fairsurge import _storage
from fairsurge._cli import main
from fairsurge._report.figures.maps import MARKS
from fairsurge._storage.store import UNFINISHED, StoreFolder
from support import published

MARKUP = "</script><img src=x onerror=document.title=1>{{ 7*7 }} $x^$"
ODD_FILE = '<i>cases & "names".zarr'


@pytest.fixture(scope="module")
def sweeps(grid):
    def sweep(**design):
        return fairsurge.sweep({"model": published(), "sweep": design}, progress=False)

    unfinished = grid.copy(deep=True)
    unfinished["status"].loc[{"K_U": 10, "q_n": 60}] = 0
    return {
        "grid.zarr": unfinished,
        "line.zarr": sweep(grid={"K_U": [30, 0, 3]}),
        "sample.zarr": sweep(sample={"count": 16, "ranges": {"q_m": [40, 50], "K_U": [1, 5]}}),
        ODD_FILE: sweep(
            grid={"price": ["surge", "saturated"]},
            cases=[{"name": MARKUP, "q_m": 40}, {"name": "plain", "q_m": 45}],
        ),
    }


@pytest.fixture(scope="module")
def page(sweeps, tmp_path_factory):
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if chromium is None:
        assert os.environ.get("CI") != "true", "CI must have Chromium"
        pytest.skip("Chromium is not installed")
    folder = tmp_path_factory.mktemp("results")
    for name, sweep in sweeps.items():
        _storage.save(sweep, folder / name)
    StoreFolder(folder / "grid.zarr").set_state(UNFINISHED)
    assert main(["report", str(folder)]) == 0

    address, trouble = (folder / "report.html").as_uri(), []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium, chromium_sandbox=os.geteuid() != 0, args=["--disable-quic"]
        )
        page = browser.new_page(viewport={"width": 1280, "height": 800}, offline=True)
        page.on("pageerror", trouble.append)
        page.on("console", lambda message: message.type != "error" or trouble.append(message))
        page.on("request", lambda request: request.url == address or trouble.append(request.url))
        page.goto(address)
        page.wait_for_selector(f".map[data-ready] >> nth={len(sweeps) - 1}")
        yield page
        browser.close()
    assert trouble == []


def map_of(page, name):
    return next(
        each for each in page.locator(".map").all() if each.get_attribute("data-name") == name
    )


def point_at(chart, across, up):
    """Hover at these shares of the plot's width and height. Return the tip and the colour there."""
    canvas = chart.locator("canvas.outcome")
    where = canvas.evaluate(
        """(canvas, [across, up]) => ({
            x: MARGIN.left + across * (canvas.clientWidth - MARGIN.left - MARGIN.right),
            y: MARGIN.top + (1 - up) * (canvas.clientHeight - MARGIN.top - MARGIN.bottom)})""",
        [across, up],
    )
    canvas.hover(position=where)
    pixel = canvas.evaluate(
        "(c, p) => [...c.getContext('2d').getImageData(p.x, p.y, 1, 1).data]", where
    )
    return chart.page.locator("#tip").inner_text(), "#" + bytes(pixel[:3]).hex()


def shown(tip, label):
    return float(re.search(rf"{re.escape(label)}(?::| =) (\S+)", tip)[1])


def test_choosing_the_outcome_the_slice_and_the_axes_shows_the_stored_values(page, grid):
    chart = map_of(page, "grid.zarr")
    tip, _ = point_at(chart, 3 / 8, 5 / 6)
    point = grid.sel(K_U=10, q_n=80)
    assert "K_U = 10\nq_n = 80\nq_m = 45" in tip
    expected = float(point["responsive_admission_ratio"].sel(q_m=45))
    assert shown(tip, "responsive admission ratio") == pytest.approx(expected, rel=6e-4)

    chart.locator("[name=outcome]").select_option("accumulated exit (users)")
    chart.locator("[name='slice q_m']").select_option("42")
    tip, _ = point_at(chart, 3 / 8, 5 / 6)
    assert shown(tip, "(users)") == pytest.approx(
        float(point["accumulated_exit"].sel(q_m=42)), rel=6e-4
    )
    calm, burst = point["fixed_point_count"].sel(q_m=42).values
    assert f"fixed points: {calm} calm, {burst} in the burst" in tip

    chart.locator("[name=x]").select_option("q_n")
    assert point_at(chart, 5 / 6, 3 / 8)[0] == tip
    chart.locator("[name=x]").select_option("K_U")


def test_never_recovers_invalid_and_not_yet_run_are_told_apart(page):
    chart = map_of(page, "grid.zarr")
    chart.locator("[name=outcome]").select_option("bounce-back time (time)")
    places = {
        "never recovers": (7 / 8, 5 / 6),
        "invalid": (3 / 8, 1 / 6),
        "not yet run": (3 / 8, 0.5),
    }
    for mark, place in places.items():
        tip, color = point_at(chart, *place)
        assert [name for name in MARKS if name in tip] == [mark]
        assert color == MARKS[mark]
        assert mark in chart.locator(".legend").first.inner_text()
    assert len({MARKS[mark] for mark in places}) == 3
    assert "grid.zarr is unfinished: 2 of its 24 points" in page.locator("#problems").inner_text()


def test_a_line_is_drawn_in_order_and_a_sample_as_dots(page, sweeps):
    line = map_of(page, "line.zarr")
    assert shown(point_at(line, 0.01, 0.95)[0], "K_U") == 0
    assert "never recovers" in point_at(line, 0.99, 0.5)[0]

    tip, _ = point_at(map_of(page, "sample.zarr"), 0.9, 0.1)
    point = sweeps["sample.zarr"].isel(sample=int(shown(tip, "sample")))
    assert point["q_m"] > 45
    assert point["K_U"] < 3
    found = [shown(tip, key) for key in ("q_m", "K_U", "ratio")]
    stored = [point[key] for key in ("q_m", "K_U", "responsive_admission_ratio")]
    assert np.allclose(found, stored, rtol=6e-4)


def test_users_names_stay_text(page):
    tip, _ = point_at(map_of(page, ODD_FILE), 0.25, 0.25)
    assert f"case = {MARKUP}" in tip
    assert ODD_FILE in page.locator("h3").all_inner_texts()
    assert MARKUP in page.locator("#maps table").first.inner_text()
    assert page.locator("img[src=x], h3 i").count() == 0
    assert page.title() == "fairsurge report"

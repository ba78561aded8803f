"""From fairsurge's own Markov chain to a fit, and on to figures, a design and a report."""

import json
from pathlib import Path

import numpy as np
import pytest

import fairsurge
from fairsurge import plots
from fairsurge._cli import main
from fairsurge._fit.bands import bands
from fairsurge._spec import dump
from fit.queue_logs import World, failed, misses, spec
from support import published

SWEEPS = Path(__file__).parents[2] / "sweeps"


def test_the_figures_show_the_fit(fitted):
    from_file = json.loads(json.dumps(fitted))
    dropout, service, alpha = plots.fitted_rates(from_file).axes
    curve, points = service.lines
    assert curve.get_ydata().max() == pytest.approx(fitted.estimates["mu_star"].value)
    true_rates = [World.service(q) for q in points.get_xdata()]
    assert np.median(points.get_ydata() / true_rates) == pytest.approx(1, abs=0.05)
    assert dropout.patches and alpha.patches  # the stretches that were not covered
    titles = [axes.get_title("left") for axes in plots.fit_checks(from_file).axes]
    assert titles == [
        f"{x}: passed" for x in ("patience, dropout", "favouring, alpha", "order, alpha")
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "scale"), [({"r2": 0.01}, 3), ({"burst_enters": "service_queue", "q_ad": 80}, 1)]
)
def test_a_log_of_the_chain_gives_its_model_back(folder, changes, scale):
    model, population = published(**changes), {"runs": 1, "scale": scale}
    (folder / "true.yaml").write_text(dump({"model": model, "population": population}))
    assert main(["simulate", "true.yaml", "--log", "log.csv"]) == 0
    unknown = dict.fromkeys(["K_R", "K_U", "r1", "r2", "mu_star", "q_c"])
    form = model | unknown | {"alpha": {"through": [0, 40, 75, [100, 0]]}}
    result = fairsurge.fit({"model": form, "population": population, "fit": {"log": "log.csv"}})
    truth = {key: ({"r1": 1, "r2": 0} | model)[key] for key in unknown}
    truth |= {f"alpha.through[{i}][1]": y for i, y in enumerate([0.05, 0.04, 0.02])}
    assert not misses(result, truth) and not failed(result)


@pytest.mark.slow
def test_the_bands_hold_a_right_models_queue_and_not_a_wrong_ones(log):
    def inside(**stated):
        keys = [x for x in ("K_R", "K_U", "dropout", "service", "alpha") if x not in stated]
        replay = fairsurge.fit(spec(log, {"alpha": None} | stated, estimate=keys, start=50))[
            "replay"
        ]
        low, *_, high = bands(replay)["waiting"]
        return np.mean((low <= replay["waiting"]) & (replay["waiting"] <= high))

    assert inside() > 0.9 and inside(K_U=2) < 0.6


@pytest.mark.slow
def test_the_shipped_stages_and_the_report(folder, capsys):
    assert main(["simulate", str(SWEEPS / "simulated-operator.yaml"), "--log", "log.csv"]) == 0
    header, *rows = Path("log.csv").read_text().splitlines()
    named = (f"{row},person{i}" for i, row in enumerate(rows))
    Path("log.csv").write_text("\n".join([f"{header},user", *named]))
    # Until the burst, the queue stays short. So the design relies on much that the log lacks.
    calm = ["--set", "fit.log=log.csv", "--set", "fit.end=120", "--out", "results/fitted.yaml"]
    assert main(["fit", str(SWEEPS / "fit.yaml"), *calm, "--figures", "figures"]) == 0
    assert {x.stem for x in Path("figures").glob("*.png")} == {
        "fit-rates",
        "fit-queues",
        "fit-checks",
    }
    lenient = ["--set", "design.limits=null", "--set", "design.screen=64"]
    assert main(["optimize", "results/fitted.yaml", "--out", "results/design", *lenient]) == 0
    assert main(["simulate", "results/design/best.yaml", "--json"]) == 0
    assert main(["report", "results"]) == 0

    printed, page = capsys.readouterr(), Path("results/report.html").read_text()
    assert "of the scenarios, the model relies on `alpha`" in printed.out.replace("\n", " ")
    assert "warning: The model relies on `alpha`" in printed.err
    assert "the model relies on alpha" in page and "not identifiable" in page
    assert "log.csv (simulated data)" in page and "is left out" not in page
    written = (x.read_bytes() for x in Path("results").rglob("*") if x.is_file())
    assert not any(b"person1" in content for content in written)

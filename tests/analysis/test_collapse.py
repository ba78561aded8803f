"""The chance of collapse, against the separatrix, the fluid's limit and a plain simulation."""

import json

import numpy as np
import pytest
from scipy import stats

import fairsurge
from analysis.samples import ROOT
from fairsurge import SpecError, SpecWarning, plots
from fairsurge._cli import main

PORTRAIT = {"extends": str(ROOT / "sweeps/phase-portrait.yaml")}


def spec_of(model=None, runs=100, scale=1, **collapse):
    analysis = {"critical_burst": [3], "collapse": collapse, "orbits": None, "basins": None}
    population = {"runs": runs, "scale": scale}
    return PORTRAIT | {"model": model or {}, "population": population, "analysis": analysis}


def bursts(**settings):
    return fairsurge.analyze(spec_of(**settings)).collapse.curves[0].bursts


@pytest.fixture(scope="module")
def analysis():
    return fairsurge.analyze(spec_of(lengths=[0, 440], wait=200))


def test_runs_beyond_the_separatrix_have_collapsed(analysis):
    timing = {"K_U": 3, "burst_end": 540, "horizon": 740}
    runs = fairsurge.simulate(spec_of(timing) | {"trajectories": [740]}).isel(time=0, user_class=0)
    (border,) = analysis.separatrices
    order = np.argsort(border.q)
    # The few unresponsive users who still wait count nearly as responsive ones do.
    beyond = runs.R - np.interp(runs.q, border.q[order], border.R[order])
    found = analysis.collapse.curves[0].bursts[1]
    assert 25 < (beyond > 0).sum() <= found.collapse.count <= (beyond + 2 * runs.U > 0).sum() < 70
    # The wait is short, so some runs are safe although they have not cleared yet.
    assert found.not_clearing.count == np.isinf(runs.clearing_time).sum() > found.collapse.count


def test_no_collapse_is_a_bound(analysis):
    assert analysis["collapse"]["curves"][0]["bursts"][0]["collapse"] == {
        "count": 0,
        "runs": 100,
        "low": 0,
        "high": pytest.approx(1 - 0.025**0.01),
    }
    words = " ".join(analysis.summary().split())
    assert "is below 3.7% with no burst" in words


def test_the_figure_marks_the_critical_length_and_the_bound(analysis):
    lines = plots.collapse(json.loads(json.dumps(analysis))).axes[0].get_lines()
    assert lines[0].get_ydata()[0] == pytest.approx(0.0362, abs=1e-4)
    assert [pytest.approx(483.08, abs=0.01)] * 2 in [list(line.get_xdata()) for line in lines]


@pytest.mark.slow
def test_a_small_population_tips_over_after_it_has_cleared():
    model = {"alpha": {"fixed_points": [35, 77]}}
    short, long = (bursts(model=model, scale=0.2, lengths=[0], wait=x)[0] for x in (1000, 8000))
    assert long.collapse.low > max(short.collapse.high, long.not_clearing.high)
    assert long.cleared_first == long.collapse.count - long.not_clearing.count
    assert 0.2 < long.late / long.collapse.count < 0.7


@pytest.mark.slow
def test_a_large_population_tips_at_the_critical_length():
    found = bursts(runs=32, scale=30, wait=50)
    lengths = np.array([x.length for x in found])
    shares = np.array([x.collapse.count / 32 for x in found])
    assert shares[lengths < 0.85 * 483].max() == 0 and shares[lengths > 1.15 * 483].min() == 1
    assert np.interp(0.5, np.maximum.accumulate(shares), lengths) == pytest.approx(483, rel=0.03)
    assert len(found) > 10  # lengths were added on the steep part


@pytest.mark.slow
@pytest.mark.parametrize(("cap", "collapses"), [(82, False), (90, True)])
def test_only_a_cap_below_the_saddle_prevents_collapse(cap, collapses):
    (found,) = bursts(model={"q_ad": cap}, lengths=[1500], wait=100)
    assert found.not_clearing.count > 90
    assert found.collapse.count > 90 if collapses else found.collapse.count == 0


def by_the_direct_method(length, runs, end, rng):
    """Who waits at the end in the phase portrait at K_U = 3, from the paper's equations alone."""
    at_35 = 0.035 * (5 * 35 / 55) / (10 - 5 * 35 / 55)
    t, (R, U, q) = np.zeros(runs), (np.full(runs, x) for x in (200, 0, 35))
    while (t < end).any():
        alpha = (at_35 + (0.005 - at_35) * (q - 35) / 50) * (q < 100)
        price = 0.001 * np.minimum(q, np.maximum(90 - q, 0))
        rates = [10 + 0 * t, 3 + 0 * t, price * R, alpha * R, alpha * U, 5 * np.minimum(q / 55, 1)]
        edges = np.cumsum(rates, axis=0)
        t += rng.exponential(size=runs) / edges[-1]
        kind = np.where(t < end, (edges < rng.random(runs) * edges[-1]).sum(axis=0), -1)
        R = R + (kind == 0) - (kind == 2) - (kind == 3)
        U = U + ((kind == 1) & (t >= 100) & (t < 100 + length)) - (kind == 4)
        q = q + (kind == 3) + (kind == 4) - (kind == 5)
    return R + U


@pytest.mark.slow
def test_it_agrees_with_a_plain_simulation():
    lost = int((by_the_direct_method(386, 3000, 1286, np.random.default_rng(0)) > 1000).sum())
    (found,) = bursts(runs=3000, lengths=[386], wait=800)
    counts = [[count, 3000 - count] for count in (lost, found.collapse.count)]
    assert 500 < lost < 800 and stats.fisher_exact(counts).pvalue > 0.01


@pytest.mark.slow
def test_the_command_draws_it(tmp_path, capsys):
    arguments = ["--set", "population.runs=20", "--figures", str(tmp_path)]
    assert main(["analyze", str(ROOT / "sweeps/collapse.yaml"), *arguments]) == 0
    assert "It takes 72 runs to show" in capsys.readouterr().out
    assert (tmp_path / "collapse-collapse.png").exists()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"population": None}, "analysis.collapse: has no effect without `population`"),
        ({"population": {"scale": 100, "approximate_from": 3}}, "needs exact runs"),
    ],
)
def test_it_says_why_there_is_no_chance(changes, message):
    with pytest.warns(SpecWarning, match=message):
        found = fairsurge.analyze(spec_of(wait=10) | changes)
    assert found.collapse is None and "collapse" not in found
    with pytest.raises(SpecError, match="add `population`"):
        plots.collapse(found)


def test_refusals():
    with pytest.raises(SpecError, match=r"collapse.lengths\[1\]: they must increase"):
        bursts(lengths=[3, 2])
    with pytest.raises(SpecError, match=r"chance of collapse would have.*collapse.wait"):
        bursts(scale=1e6)

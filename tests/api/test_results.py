"""Typed results, their HTML, and figures of several at once."""

import html
import json
import re
from pathlib import Path

import numpy as np
import pytest

import fairsurge
from fairsurge import SpecError, plots, results, specs
from fairsurge._html import page
from fairsurge._text import table

MODEL = fairsurge.Model.from_yaml(Path(__file__).parents[2] / "sweeps/published.yaml")


@pytest.fixture(scope="module")
def analysis():
    return fairsurge.analyze(
        fairsurge.Spec(model=MODEL, analysis=specs.Analysis(critical_burst=[]))
    )


def words_of(markup):
    return html.unescape(re.sub("<[^>]*>", " ", markup)).split()


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_an_analysis_is_typed_and_a_dict_and_its_html_has_all_its_words(analysis):
    assert isinstance(analysis, results.AnalysisResult)
    assert json.loads(analysis.to_json()) == dict(analysis)
    assert words_of(analysis._repr_html_()) == analysis.summary().split()
    assert analysis._repr_html_().count("<details open><summary><b>Verdict") == 1


@pytest.mark.slow
def test_so_is_a_study():
    goal = specs.Objective(maximize="revenue")
    design = specs.Design(
        levers={"q_m": [40, 60]}, objective=goal, trials=4, screen=64, families=[]
    )
    study = fairsurge.optimize(fairsurge.Spec(model=MODEL, design=design))
    assert isinstance(study, results.StudyResult) and isinstance(study.summary, results.Summary)
    assert study.summary["winner"]["levers"]["q_m"] == fairsurge.Model.from_dict(study.best).q_m
    assert words_of(study._repr_html_()) == study.summary().split() == repr(study).split()
    assert ">q_m</td>" in study._repr_html_()


def test_columns_become_cells_and_a_users_words_are_no_markup():
    lines = table(["", "a b", "c"], [["<script>", 1.5, ""], ["x", "", "y z"]])
    markup = page("\n".join(["One & two.", *lines, "A remark that is no row of the table."]))
    cells = re.findall("<t[hd] [^>]*>(.*?)</t", markup)
    assert cells == ["", "a b", "c", "&lt;script&gt;", "1.5", "", "x", "", "y z"]
    assert re.findall("<p>(.*?)</p>", markup)[1] == "A remark that is no row of the table."


def test_only_an_assumption_that_the_guarantee_needs_is_stressed(analysis):
    assert analysis.guarantee.recovery_guaranteed and "NOT MET" not in analysis.summary()
    assert re.search("not needed +the price falls back to 0", analysis.summary())
    unsafe = fairsurge.Spec(
        model=MODEL.replace(q_ad=25), analysis=specs.Analysis(critical_burst=[])
    )
    stressed = re.findall("NOT MET +(.*?)  ", fairsurge.analyze(unsafe).summary())
    assert stressed == ["cap > q† (one class)", "cap > q† (n classes)"]


def test_runs_share_a_figure_and_are_named_by_what_differs():
    models = [MODEL, MODEL.replace(K_U=3, horizon=500), MODEL.replace(price="surge")]
    runs = [fairsurge.simulate(model) for model in models]
    figure = plots.time_series(runs[:2])
    assert legend(figure) == ["K_U = 4.5, horizon = 1000", "K_U = 3, horizon = 500"]
    for line, run in zip(figure.axes[2].get_lines(), runs[:2], strict=True):
        np.testing.assert_array_equal(line.get_xydata().T, [run.time, run.q])
    assert legend(plots.time_series(runs[::2])) == ["saturated", "surge"]
    assert legend(plots.fairness({"now": runs[0], "calmer": runs[1]})) == ["now", "calmer"]


def test_other_figures_get_a_row_for_each_result(analysis):
    alone = plots.fixed_points(analysis=analysis)
    both = plots.fixed_points({"a": analysis, "b": json.loads(analysis.to_json())})
    assert [row.subfigs[0].texts[0].get_text() for row in both.subfigs] == ["a", "b"]
    assert [x.get_title("left") for x in both.axes] == [x.get_title("left") for x in alone.axes] * 2
    assert not plots.fixed_points([analysis]).subfigs


def test_a_figure_says_what_it_takes(analysis):
    with pytest.raises(SpecError, match="takes a Dataset of `simulate`"):
        plots.time_series([analysis])
    with pytest.raises(SpecError, match="from 1 to 8 results, got 0"):
        plots.domain([])

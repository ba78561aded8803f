"""What a summary and a report say of the winner's check, and of a solve that failed."""

import json
import math

import fairsurge
from design.helpers import small
from fairsurge._report.studies import FinishedStudy
from fairsurge._simulators import reference


def test_the_guarantee_is_named_as_unchecked_and_a_disagreement_is_shown(monkeypatch, tmp_path):
    exact = reference.solve
    never = {"clearing_time": math.inf}
    monkeypatch.setattr(reference.simulator, "solve", lambda *each: exact(*each) | never)
    spec = small() | {"extra_outcomes": ["guarantee_margin"]}
    summary = fairsurge.optimize(spec, tmp_path / "study").summary
    expected = {"disputed": ["clearing_time"], "unchecked": ["guarantee_margin"]}
    assert summary["winner"]["check"] == {"largest_difference": 1} | expected
    for words in (summary.summary(), FinishedStudy.read(tmp_path / "study", "study").check):
        assert "disagree on clearing_time" in words and "not cover guarantee_margin" in words


def test_a_failed_solve_does_not_read_as_never_recovers(tmp_path):
    rivals = {"overflows": {"K_U": 1e308}, "runs away": {"price": "vanishing", "K_R": 9}}
    summary = fairsurge.optimize(small(compare=rivals), tmp_path / "study").summary
    assert "The solver failed on overflows" in summary.summary()
    stored = json.loads((tmp_path / "study/summary.json").read_text())["compared"]
    assert [stored[name]["solved"] for name in rivals] == [False, True]

    study = FinishedStudy.read(tmp_path / "study", "study")
    (row,) = (cells for name, cells in study.comparison().items() if "bounce-back" in name)
    shown = [(cell.value, cell.verdict) for cell in row[-2:]]
    assert shown == [("no value", ""), ("never recovers", "gain")]

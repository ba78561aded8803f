"""A study's summary is typed, is still a dict, and is what the command prints and writes."""

import json
import math
import pickle
from pathlib import Path

import fairsurge
from design.helpers import small, written
from fairsurge._cli import main
from support import published

FORMAT_1 = json.loads((Path(__file__).parent / "format-1" / "summary.json").read_text())


def test_infinite_and_not_computed_stay_apart(tmp_path):
    never = fairsurge.optimize(small(published(horizon=310), limits={}), tmp_path).summary
    assert never.winner.outcomes["bounce_back_time"] == math.inf
    assert never["winner"]["outcomes"]["bounce_back_time"] == math.inf
    assert pickle.loads(pickle.dumps(never)).winner == never.winner
    stored = json.loads((tmp_path / "summary.json").read_text())
    assert stored["winner"]["outcomes"]["bounce_back_time"] is None

    failed = fairsurge.optimize(small() | {"solver": {"max_steps": 2}}).summary
    assert failed.winner is None and failed["winner"] is None
    assert math.isnan(failed.compared["baseline"].outcomes["bounce_back_time"])
    assert not failed.failure.closest.feasible and "no winner" in str(failed)


def test_the_command_prints_the_words_and_the_keys_are_those_of_format_1(tmp_path, capsys):
    out = tmp_path / "out"
    command = ["optimize", written(tmp_path, small()), "--out", str(out)]
    assert main(command) == 0
    summary = fairsurge.optimize(small(), out).summary
    assert capsys.readouterr().out == f"{summary}\n" and str(out / "best.yaml") in str(summary)
    assert main([*command, "--json"]) == 0
    assert capsys.readouterr().out == (out / "summary.json").read_text()

    assert json.loads(json.dumps(summary)) == json.loads((out / "summary.json").read_text())
    assert [key for key in summary if key in FORMAT_1] == list(FORMAT_1)
    ours, theirs = summary["winner"], FORMAT_1["winner"]
    assert ours.keys() >= theirs.keys() and ours["levers"].keys() == {"q_m"}
    assert list(ours["constraints"][0]) == list(theirs["constraints"][0])

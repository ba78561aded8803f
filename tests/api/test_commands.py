"""Whatever a command does, Python can do."""

import argparse
import inspect
import json
import os
from operator import attrgetter
from pathlib import Path

import pytest

import fairsurge
from fairsurge import FairsurgeError, SpecError, SpecWarning
from fairsurge._cli import _parser, main

# For each argument, the function and its parameter. A name alone is the command's own function's.
OF_A_SPEC = {"spec": "spec", "overrides": "Spec.override:changes"}
OF_WORKERS = {"workers": "workers", "scheduler": "client", "cluster": "cluster"}
JSON = {"json": "results.Result.to_json:self"}
RETURNED = {"json": None}  # the function returns that data
FIGURES = {"figures": "plot:figures"}
STEPS = dict.fromkeys(("prepare", "shard", "status", "finish"), "sweep_step:step")


def same(*names):
    return {name: name for name in names}


COUNTERPARTS = {
    "simulate": OF_A_SPEC | RETURNED | same("out", "log"),
    "sweep": OF_A_SPEC
    | OF_WORKERS
    | RETURNED
    | STEPS
    | {"dry_run": "estimate_sweep:spec"}
    | same("out", "overwrite", "metrics", "block_size"),
    "optimize": OF_A_SPEC | OF_WORKERS | JSON | same("out", "overwrite", "warm_start"),
    "compare": OF_A_SPEC | OF_WORKERS | JSON | same("out", "overwrite"),
    "analyze": OF_A_SPEC | JSON | FIGURES | {"out": "results.Result.to_json:path"},
    "fit": OF_A_SPEC | JSON | FIGURES | same("out"),
    "sbatch": same("array", "cluster") | {"name": "command", "arguments": "overrides"},
    "sensitivity": RETURNED | FIGURES | {"store": "sweep", "out": "out"},
    "plot": RETURNED | same("source", "figures", "metrics"),
    "report": RETURNED | same("results", "out"),
    "init": same("folder"),
    "fingerprint": same("folder", "out"),
}
PRICES = "sweeps/prices.yaml"


def printed(capsys, *arguments):
    capsys.readouterr()
    assert main(arguments) == 0
    return capsys.readouterr().out


def contents(folder):
    return {file.name: file.read_bytes() for file in Path(folder).iterdir()}


def test_every_command_and_flag_has_a_counterpart():
    (commands,) = (x for x in _parser()._actions if isinstance(x, argparse._SubParsersAction))
    assert commands.choices.keys() == COUNTERPARTS.keys()
    for command, parser in commands.choices.items():
        assert {x.dest for x in parser._actions} - {"help"} == COUNTERPARTS[command].keys(), command
        for counterpart in filter(None, COUNTERPARTS[command].values()):
            name, _, parameter = counterpart.rpartition(":")
            assert parameter in inspect.signature(attrgetter(name or command)(fairsurge)).parameters


def test_simulate_stores_and_words_a_run_as_its_command_does(in_a_study, capsys):
    run = fairsurge.simulate(fairsurge.Spec.from_yaml(PRICES).override("K_U=3"), "python.zarr")
    words = printed(capsys, "simulate", PRICES, "--set", "K_U=3", "--out", "command.zarr")
    assert fairsurge.describe(run) + "\n" == words
    assert fairsurge.open_store("python.zarr").identical(fairsurge.open_store("command.zarr"))


@pytest.mark.slow
def test_simulate_logs_users_as_its_command_does(in_a_study, capsys):
    spec = fairsurge.Spec.from_yaml(PRICES).override("population.runs=2")
    runs = fairsurge.simulate(spec, log="python/{run}.csv")
    flags = "--set", "population.runs=2", "--log", "command/{run}.csv"
    assert fairsurge.describe(runs) + "\n" == printed(capsys, "simulate", PRICES, *flags)
    assert len(contents("python")) == 2 and contents("python") == contents("command")


def test_shards_make_the_whole_sweep_and_leave_the_process_its_cores(in_a_study):
    environment = dict(os.environ)
    assert not fairsurge.sweep_step(PRICES, "a.zarr", "prepare", block_size=1).is_finished
    assert fairsurge.sweep_step(PRICES, "a.zarr", (1, 2)).computed_now == 2
    with pytest.raises(FairsurgeError, match="1 of 3 blocks are missing"):
        fairsurge.sweep_step(PRICES, "a.zarr", "finish")
    assert fairsurge.sweep_step(PRICES, "a.zarr", (2, 2), metrics="a.json").is_finished
    whole = fairsurge.sweep(PRICES, "b.zarr", metrics="b.json")
    assert fairsurge.open_store("a.zarr").equals(whole)
    assert Path("a.json").read_text() == Path("b.json").read_text()
    assert os.environ.get("OMP_NUM_THREADS") == environment.get("OMP_NUM_THREADS")
    with pytest.raises(SpecError, match="describe takes the whole Dataset"):
        fairsurge.describe(whole.sel(price="surge"))


@pytest.mark.slow
def test_a_dry_run_and_workers(in_a_study, capsys):
    estimate = fairsurge.estimate_sweep(PRICES, block_size=1, workers=2)
    flags = "--dry-run", "--block-size", "1", "--workers", "2", "--json"
    expected = json.loads(printed(capsys, "sweep", PRICES, *flags))
    assert estimate.seconds > 0 and estimate | {"seconds": 0} == expected | {"seconds": 0}
    Path("cluster.yaml").write_text("workers: 1")
    assert fairsurge.sweep(PRICES, cluster=Path("cluster.yaml")).equals(fairsurge.sweep(PRICES))


@pytest.mark.slow
def test_figures_and_the_report_are_the_commands(in_a_study, capsys):
    run = fairsurge.simulate(PRICES, "results/run.zarr")
    written = fairsurge.plot(run, "python", metrics="python", name="run")
    written += fairsurge.plot(fairsurge.analyze(PRICES), "python", name="prices")
    printed(capsys, "plot", "results/run.zarr", "--figures", "command", "--metrics", "command")
    printed(capsys, "analyze", PRICES, "--figures", "command")
    assert {file.name: file.read_bytes() for file in written} == contents("command")

    Path("results/broken.json").write_text("{")
    with pytest.warns(SpecWarning, match="broken.json is left out"):
        page = fairsurge.report()
    printed(capsys, "report", "--out", "command.html")
    assert page.read_text() == Path("command.html").read_text()


def test_sbatch_writes_the_commands_script(in_a_study, capsys):
    options = {"overrides": ["K_U=3"], "overwrite": True, "block_size": 2, "array": 4}
    job = "sweep", PRICES, "--out", "a b.zarr", "--set", "K_U=3", "--overwrite", "--block-size", "2"
    expected = printed(capsys, "sbatch", "--array", "4", *job)
    assert fairsurge.sbatch("sweep", PRICES, "a b.zarr", **options) == expected


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: fairsurge.simulate(PRICES, "a.zarr", log="a.csv"), "a log needs users"),
        (lambda: fairsurge.simulate(PRICES, log=PRICES), "ends in .csv"),
        (lambda: fairsurge.sweep(PRICES, "a.zarr", workers=0), "workers: expected a whole number"),
        (lambda: fairsurge.sweep(PRICES, workers=1, cluster="a.yaml"), "only one of"),
        (lambda: fairsurge.sweep(PRICES, metrics="a.json"), "give `out` too"),
        (lambda: fairsurge.sweep_step(PRICES, "a.zarr", (0, 2)), "with i from 1 to n"),
        (lambda: fairsurge.sbatch("sweep", fairsurge.Spec(), "a.zarr"), "a job needs a file"),
        (lambda: fairsurge.sbatch("optimize", PRICES, "a"), "design: missing"),
        (lambda: fairsurge.sbatch("sweep", PRICES, "a.zarr", warm_start="b"), "no such option"),
        (lambda: fairsurge.report(".", PRICES), "ends in .html"),
        (lambda: fairsurge.plot({}), "cannot draw a dict"),
        (lambda: fairsurge.describe({}), "describe takes"),
    ],
)
def test_bad_input_is_refused_before_any_work(in_a_study, mistake, message):
    with pytest.raises(SpecError, match=message):
        mistake()
    assert not Path("a.zarr").exists()

"""What changes the files that DVC's stages depend on, and what leaves them alone."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from fairsurge import _fingerprint, _spec
from fairsurge._cli import main
from fairsurge._dvc import code
from fairsurge._dvc.fingerprints import COMMANDS

ROOT = Path(__file__).parents[2]
DRAWING = {"fit", "analyze", "sensitivity", "plot", "report"}
TABLES = {
    "trace": ("model: {demand: {trace: table.csv}}", "time,K_U\n0,0\n100,4\n300,0\n"),
    "log": (
        "model: {demand: {logs: {K_U: {file: table.csv, time: at, count: n}}}}",
        "at,n\n0,0\n100,4\n200,0\n",
    ),
    "cases": ("sweep: {cases: table.csv}", "K_U\n1\n4\n"),
    "knots": ("model: {price: {knots: table.csv}}", "q,price\n0,0\n50,0.4\n100,0.01\n"),
    "a class's knots": (
        "model: {K_R: [1, 2], dropout: [{knots: [[0, 0], [9, 1]]}, {knots: table.csv}]}",
        "p,rate\n0,0\n9,4\n",
    ),
}


def fingerprints(out):
    return {file.stem: file.read_text() for file in out.glob("*.txt")}


def of_specs(study):
    assert main(["fingerprint", str(study / "sweeps"), "--out", str(study / "out")]) == 0
    return fingerprints(study / "out/specs")


def differing(before, after):
    assert before.keys() == after.keys()
    return {name for name in before if before[name] != after[name]}


def edit(file, old, new):
    text = file.read_text(encoding="utf-8")
    assert old in text
    file.write_text(text.replace(old, new), encoding="utf-8")


@pytest.fixture
def study(tmp_path):
    """child.yaml extends base.yaml, which lies outside the study and extends published.yaml."""
    (tmp_path / "study/sweeps").mkdir(parents=True)
    shutil.copy(ROOT / "sweeps/published.yaml", tmp_path / "study/sweeps")
    (tmp_path / "base.yaml").write_text("extends: study/sweeps/published.yaml\n")
    (tmp_path / "study/sweeps/child.yaml").write_text("extends: ../../base.yaml\nmodel: {R0: 1}\n")
    return tmp_path / "study"


@pytest.mark.filterwarnings("ignore::fairsurge.SpecWarning")
@pytest.mark.parametrize("kind", TABLES)
def test_an_inherited_table_outside_the_study_counts(study, kind):
    section, rows = TABLES[kind]
    table, child = study.parent / "table.csv", study / "sweeps/child.yaml"
    edit(study.parent / "base.yaml", "\n", f"\n{section}\n")
    table.write_text(rows)
    before, digest = of_specs(study), _spec.load(child).digest
    edit(table, "4", "5")
    assert _spec.load(child).digest != digest
    assert differing(before, of_specs(study)) == {"child"}


@pytest.mark.parametrize(
    ("old", "new", "affected"),
    [
        ("q_m: 45", "q_m: 46", {"published", "child"}),
        ("R0: 50", "R0: 51", {"published"}),
        ("# The published", "\n# Our", set()),
    ],
)
def test_only_the_values_that_a_spec_inherits_count(study, old, new, affected):
    before = of_specs(study)
    edit(study / "sweeps/published.yaml", old, new)
    assert differing(before, of_specs(study)) == affected


def test_the_order_of_a_grid_counts(study):
    edit(study / "sweeps/child.yaml", "model:", "sweep: {grid: {K_U: [1], K_R: [1]}}\nmodel:")
    before = of_specs(study)
    edit(study / "sweeps/child.yaml", "K_U: [1], K_R: [1]", "K_R: [1], K_U: [1]")
    assert differing(before, of_specs(study)) == {"child"}


def test_a_number_in_the_middle_of_a_long_list_counts(study):
    edit(study.parent / "base.yaml", "\n", f"\nsweep: {{grid: {{K_U: {list(range(5000))}}}}}\n")
    before = of_specs(study)
    edit(study.parent / "base.yaml", " 2500,", " 2500.5,")
    assert differing(before, of_specs(study)) == {"child"}


@pytest.mark.parametrize("text", [b"model: [", b"extends: gone.yaml", b"\xff\x00\x00", b""])
def test_a_broken_spec_affects_only_those_that_extend_it(study, text):
    before = of_specs(study)
    (study.parent / "base.yaml").write_bytes(text)
    assert differing(before, of_specs(study)) == {"child"}


def test_a_copy_elsewhere_has_the_same_fingerprints(study, tmp_path_factory):
    edit(study.parent / "base.yaml", "\n", f"\n{TABLES['trace'][0]}\n")
    (study.parent / "table.csv").write_text(TABLES["trace"][1])
    copy = shutil.copytree(
        study.parent, tmp_path_factory.mktemp("copy") / "x", copy_function=shutil.copy
    )
    assert of_specs(copy / "study") == of_specs(study)


def test_a_missing_folder_is_refused(tmp_path, capsys):
    assert main(["fingerprint", str(tmp_path / "specs"), "--out", str(tmp_path)]) == 2
    assert "specs: there is no such folder" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "affected"),
    [
        # Whatever reads a study imports its records, and with them the code that makes it.
        ("_execution/sizing.py", set(COMMANDS) - {"fit", "simulate", "analyze"}),
        ("_report/html/templates/page.css", {"report"}),
        ("matplotlib", DRAWING),
        pytest.param("_report/figures/style.py", DRAWING, marks=pytest.mark.slow),
        pytest.param("_execution/jobqueue.py", set(), marks=pytest.mark.slow),
        pytest.param("_version.py", set(COMMANDS), marks=pytest.mark.slow),
        pytest.param("scipy", set(COMMANDS), marks=pytest.mark.slow),
    ],
)
def test_an_upgrade_affects_the_commands_that_use_what_it_changes(study, change, affected):
    site = study.parent / "site"
    package = shutil.copytree(code.PACKAGE, site / "fairsurge")
    if (package / change).exists():
        with (package / change).open("a") as file:
            file.write("\nCHANGED = True\n")
    else:
        (site / f"{change}-99.dist-info").mkdir()
        (site / f"{change}-99.dist-info/METADATA").write_text(f"Name: {change}\nVersion: 99\n")
    command = [sys.executable, "-m", "fairsurge", "fingerprint", "sweeps", "--out", "upgraded"]
    subprocess.run(command, cwd=study, env=os.environ | {"PYTHONPATH": str(site)}, check=True)
    of_specs(study)
    before, after = (fingerprints(study / out / "code") for out in ("out", "upgraded"))
    assert differing(before, after) == affected


def test_a_stage_reruns_whenever_its_store_or_study_would_be_replaced():
    for command, parts in {"sweep": _fingerprint.SWEEP, "optimize": _fingerprint.STUDY}.items():
        used = {code.PACKAGE / module for module in code.used_by(command)[0]}
        assert set(_fingerprint.files(parts, code.PACKAGE)) - used == set()


def test_the_imports_found_are_those_that_python_finds():
    for file in code.PACKAGE.rglob("*.py"):
        parsed = {
            (
                *(node.module.split(".") if isinstance(node, ast.ImportFrom) else ()),
                *x.name.split("."),
            )
            for node in ast.walk(ast.parse(file.read_bytes()))
            if isinstance(node, ast.Import | ast.ImportFrom)
            for x in node.names
        }
        assert parsed <= set(map(tuple, code._imports(file.relative_to(code.PACKAGE)))), file

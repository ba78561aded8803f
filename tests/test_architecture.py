"""The layers of docs/architecture.md, and the manual's list of outcomes."""

import ast
from pathlib import Path

import networkx as nx
import pytest

import fairsurge
from fairsurge._model.outcomes import EPISODES, OUTCOMES, TRAJECTORIES

PACKAGE = Path(fairsurge.__file__).parent
LAYERS = [
    *("_version", "_errors", "_paths", "_forks", "_fingerprint", "_json", "_html", "_result"),
    *("_progress", "_init", "_readers"),
    *("_text", "_statistics", "_model", "_equilibria", "_simulators", "_spec", "_columns"),
    *("_evaluate", "_population", "_reliance", "_notes", "_simulate", "_derivatives"),
    *("_storage", "_single_run", "_runs", "_visits"),
    *("_execution", "_sweep", "_analysis", "_study", "_fit"),
    *("_objects", "specs", "results"),
    *("_report", "plots", "_dvc", "_commands", "_cli", "__main__", "__init__"),
]
OWNERS = {
    "jax": {"_simulators/fluid", "_simulators/stochastic", "_simulators/xla", "_derivatives"},
    "pyarrow": {"_readers"},
    "ruamel": {"_readers"},
    "zarr": {"_storage"},
    "dask": {"_execution"},
    "dask_jobqueue": {"_execution"},
    "distributed": {"_execution"},
    "optuna": {"_study"},
    "matplotlib": {"_report/figures", "_report/plotting"},
    "tqdm": {"_progress"},
    "jinja2": {"_report/html"},
}


def name_of(file):
    return file.relative_to(PACKAGE).with_suffix("").as_posix()


def file_of(dotted):
    """The module that an import runs: the longest start of the name that is one."""
    path = PACKAGE.joinpath(*dotted.split(".")[1:])
    files = (x for at in (path, *path.parents) for x in (Path(f"{at}.py"), at / "__init__.py"))
    return next(file for file in files if file.exists())


def imports(file):
    """Dotted names, also of imports within functions and of those for type checkers alone."""
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (prefix + alias.name for alias in node.names)


IMPORTS = [(name_of(file), name) for file in PACKAGE.rglob("*.py") for name in imports(file)]
EDGES = {(a, name_of(file_of(b))) for a, b in IMPORTS if b.split(".")[0] == "fairsurge"}


def test_imports_flow_one_way():
    def layer(module):
        return LAYERS.index(module.split("/")[0])

    assert [(a, b) for a, b in EDGES if layer(b) > layer(a)] == []


@pytest.mark.parametrize("depth", [2, 3], ids=["subpackages", "modules"])
def test_there_is_no_import_circle(depth):
    graph = nx.DiGraph([tuple("/".join(x.split("/")[:depth]) for x in edge) for edge in EDGES])
    assert [sorted(x) for x in nx.strongly_connected_components(graph) if len(x) > 1] == []


@pytest.mark.parametrize("library", OWNERS)
def test_one_part_knows_each_library(library):
    users = {module for module, name in IMPORTS if name.split(".")[0] == library}
    assert users and [x for x in users if not x.startswith(tuple(OWNERS[library]))] == []


def test_the_reference_shares_no_formula_with_what_it_checks():
    used = {b for a, b in EDGES if a.startswith("_simulators/reference")}
    declarations = {f"_model/{name}" for name in ("arrays", "outcomes", "parameters", "variables")}
    general = {"_errors", "_progress", "_simulators/interface"}
    assert {x for x in used if not x.startswith("_simulators/reference")} <= declarations | general


def test_the_manual_defines_every_variable():
    page = (Path(__file__).parents[1] / "docs" / "model.md").read_text(encoding="utf-8")
    assert [name for name in (*OUTCOMES, *EPISODES, *TRAJECTORIES) if f"`{name}`" not in page] == []


def test_every_public_name_exists():
    assert all(getattr(fairsurge, name).__doc__ for name in fairsurge.__all__)

"""The layers of docs/architecture.md, and the manual's list of outcomes."""

import ast
from pathlib import Path

import pytest

import fairsurge
from fairsurge._core.outcomes import EPISODES, OUTCOMES, TRAJECTORIES

PACKAGE = Path(fairsurge.__file__).parent
LAYERS = [
    *(
        "_version",
        "_fingerprint",
        "_errors",
        "_json",
        "_progress",
        "_init",
        "_readers",
        "_spec",
        "_core",
        "_reference",
        "_evaluate",
        "_notes",
    ),
    *("_simulate", "_store", "_cluster", "_sweep", "_analysis", "_sensitivity", "_design"),
    *("_report", "plots", "_cli", "__main__", "__init__"),
]
OWNERS = {
    "jax": {"_core"},
    "pyarrow": {"_readers"},
    "ruamel": {"_spec"},
    "zarr": {"_store"},
    "dask": {"_cluster"},
    "dask_jobqueue": {"_cluster"},
    "distributed": {"_cluster", "_sweep"},  # the type of `sweep`'s argument
    "optuna": {"_design"},
    "matplotlib": {"_report"},
    "tqdm": {"_progress", "_cli"},
    "jinja2": {"_report"},
}


def imports():
    """(file, its part of the package, the dotted name that it imports)."""
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((path, part, prefix + alias.name) for alias in node.names)


def test_imports_flow_one_way():
    upwards = [
        (path.name, name)
        for path, part, name in imports()
        if name.split(".")[0] == "fairsurge"
        and not name.startswith("fairsurge._core.outcomes")
        and LAYERS.index([*name.split("."), "__init__"][1]) > LAYERS.index(part)
    ]
    assert upwards == []


@pytest.mark.parametrize("library", OWNERS)
def test_one_part_knows_each_library(library):
    assert {part for _, part, name in imports() if name.split(".")[0] == library} == OWNERS[library]


def test_the_manual_defines_every_variable():
    page = (Path(__file__).parents[1] / "docs" / "model.md").read_text(encoding="utf-8")
    assert [name for name in (*OUTCOMES, *EPISODES, *TRAJECTORIES) if f"`{name}`" not in page] == []


def test_every_public_name_exists():
    assert all(getattr(fairsurge, name).__doc__ for name in fairsurge.__all__)

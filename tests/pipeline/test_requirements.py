"""The dependencies that pyproject.toml declares, against the pins and the imports."""

import ast
import sys
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def specifiers(lines):
    requirements = map(Requirement, filter(None, (line.partition("#")[0] for line in lines)))
    return {canonicalize_name(each.name): each.specifier for each in requirements}


def pins(name):
    return specifiers((ROOT / name).read_text().splitlines())


DECLARED = specifiers(PROJECT["dependencies"])


def test_the_lowest_pins_are_exactly_the_declared_bounds():
    bounds = {name: str(bound).replace(">=", "==") for name, bound in DECLARED.items()}
    assert {name: str(pin) for name, pin in pins("requirements-lowest.txt").items()} == bounds


def test_what_make_installs_meets_the_bounds():
    installed = {
        name: str(pin).removeprefix("==") for name, pin in pins("requirements.txt").items()
    }
    assert [name for name, bound in DECLARED.items() if installed[name] not in bound] == []


def test_what_is_declared_is_what_is_used():
    imported = set()
    for file in (ROOT / "pipeline").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module)
    libraries = {name.partition(".")[0] for name in imported} - {*sys.stdlib_module_names}
    renamed = {"dateutil": "python-dateutil", "ruamel": "ruamel-yaml"}
    used = {canonicalize_name(renamed.get(name, name)) for name in libraries - {"fairsurge"}}
    # DVC is run as a command, and Dask needs cryptography for a cluster's certificates.
    assert used | {"dvc", "cryptography"} == DECLARED.keys()

"""A new study folder, copied from the project's own specs and pipeline."""

import json
import shutil
import subprocess
from pathlib import Path

from fairsurge._errors import SpecError

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries the files inside the package (see pyproject.toml). A checkout has the originals.
_TEMPLATE = _PACKAGE / "_template" if (_PACKAGE / "_template").is_dir() else _PACKAGE.parents[1]
SCHEMA = _PACKAGE / "spec.schema.json"
# The YAML extension of VS Code reads this.
_EDITOR_SETTINGS = {"yaml.schemas": {f"./{SCHEMA.name}": ["sweeps/**/*.yaml"]}}
_SHIPPED = ("dvc.yaml", ".dvcignore", ".dvc/config")
_GIT_IGNORES = {
    ".gitignore": b"/results/*\n!/results/metrics/\n/cluster.yaml\n/dvc_plots/\n",
    ".dvc/.gitignore": b"/config.local\n/tmp\n/cache\n",
}


def init(directory: Path) -> list[Path]:
    """Add the files that `directory` lacks. Return those that it has, with other content."""
    files = {directory / name: content for name, content in _files().items()}
    for parent in {parent for path in files for parent in path.parents}:
        if (parent.is_symlink() or parent.exists()) and not parent.is_dir():
            raise SpecError(f"{parent} is in the way: it is not a folder. Choose another place.")

    kept = []
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with path.open("xb") as file:
                file.write(content)
        except FileExistsError:
            if not path.is_file() or path.read_bytes() != content:
                kept.append(path)

    local_config = directory / ".dvc/config.local"
    if not _put_under_git(directory) and not local_config.exists():
        local_config.write_text("[core]\n    no_scm = true\n")
    return kept


def is_outdated(file: Path) -> bool:
    """Whether the file is a dvc.yaml that overlooks changes to a spec's data and to the code."""
    is_pipeline = file.name == "dvc.yaml" and file.is_file()
    return is_pipeline and b"fairsurge fingerprint" not in file.read_bytes()


def _files() -> dict[str, bytes]:
    specs = [path for path in sorted((_TEMPLATE / "sweeps").rglob("*")) if path.is_file()]
    paths = [_TEMPLATE / name for name in _SHIPPED] + specs
    files = {path.relative_to(_TEMPLATE).as_posix(): path.read_bytes() for path in paths}
    # Git holds the README's figure only in a checkout. In a study DVC must, or none restores it.
    files["dvc.yaml"] = files["dvc.yaml"].replace(b".png: {cache: false}", b".png")
    files[SCHEMA.name] = SCHEMA.read_bytes()
    files[".vscode/settings.json"] = f"{json.dumps(_EDITOR_SETTINGS, indent=2)}\n".encode()
    return files | _GIT_IGNORES


def _put_under_git(directory: Path) -> bool:
    """DVC needs to be told if there is no repository, and its experiments need one."""

    def git(*arguments: str) -> int:
        return subprocess.run(["git", *arguments], cwd=directory, capture_output=True).returncode

    if shutil.which("git") is None:
        return False
    inside_and_not_ignored = git("check-ignore", "--quiet", "dvc.lock") == 1
    return inside_and_not_ignored or git("init") == 0

"""The manual's examples, run as a reader would: page by page, in a new study folder.

`python` and `sh` blocks are run in order. A `yaml` block that starts with `# name.yaml`, or any
block right under `<!-- file: name -->`, is saved under that name. `console` blocks are not run.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from fairsurge._init import init

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(
    r"^(?:<!-- file: (?P<file>\S+) -->\n)?(?P<indent> *)```(?P<language>\w*)\n(?P<text>.*?)^ *```$",
    re.MULTILINE | re.DOTALL,
)
# Pages whose examples take over about 8 CPU-seconds.
LONG = (
    *("analysis", "clusters", "curves", "derivatives", "families", "fitting", "from-a-log"),
    *("noise", "optimisation", "population", "python", "report", "spec", "tutorial"),
)


def examples(markdown):
    """(line, language, text, file to save it as) for each block that is run or saved."""
    for block in BLOCK.finditer(markdown):
        text = re.sub(f"(?m)^{block['indent']}", "", block["text"])
        named = block["language"] == "yaml" and re.match(r"# (\S+\.yaml)\n", text)
        file = block["file"] or (named and named[1])
        if file or block["language"] in ("python", "sh"):
            yield markdown.count("\n", 0, block.start("text")), block["language"], text, file


def run_examples(page):
    namespace = {"__name__": "__main__"}
    for line, language, text, file in examples(page.read_text(encoding="utf-8")):
        if file:
            Path(file).parent.mkdir(parents=True, exist_ok=True)
            Path(file).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile("\n" * line + text, page, "exec"), namespace)
        else:
            shell = ["bash", "-e", "-o", "pipefail", "-c", text]
            done = subprocess.run(shell, capture_output=True, text=True, stdin=subprocess.DEVNULL)
            assert done.returncode == 0, f"{page.name}:{line}\n{text}\n{done.stdout}{done.stderr}"


@pytest.fixture
def in_a_study(tmp_path, monkeypatch):
    init(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


@pytest.mark.parametrize(
    "page", [pytest.param(x, id=x.name, marks=[pytest.mark.slow] * (x.stem in LONG)) for x in PAGES]
)
def test_examples_run(page, in_a_study):
    run_examples(page)


@pytest.mark.parametrize(
    "block", ["python\nassert open('a.yaml').read() == ''", "sh\n! test -s a.yaml"]
)
def test_a_broken_example_is_noticed(block, in_a_study):
    page = Path("page.md")
    page.write_text(f"```yaml\n# a.yaml\nkey: 1\n```\n\n```{block}\n```\n")
    with pytest.raises(AssertionError):
        run_examples(page)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []

"""MkDocs hooks: the two generated references, and the files that pages link to outside docs/."""

import argparse
import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import fairsurge
from fairsurge import plots
from fairsurge._cli import _parser

ROOT = Path(__file__).parents[2]
LINK_OUT_OF_DOCS = re.compile(r"\]\(\.\./([^)#\s]+)")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Copy each linked file into the site. A missing one stays a broken link."""
    pages = files.documentation_pages()
    for path in {path for page in pages for path in LINK_OUT_OF_DOCS.findall(page.content_string)}:
        if (ROOT / path).is_file():
            files.append(File.generated(config, path, abs_src_path=str(ROOT / path)))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    for marker, blocks in {"<!-- api -->": _api, "<!-- commands -->": _commands}.items():
        if marker in markdown:
            markdown = markdown.replace(marker, "\n\n".join(blocks()))
    return LINK_OUT_OF_DOCS.sub(r"](\1", markdown)


def _api() -> Iterator[str]:
    top = _public(fairsurge)
    modules = {plots, *filter(inspect.ismodule, top.values())}
    classes = {name: value for name, value in top.items() if inspect.isclass(value)}
    errors = [name for name, value in classes.items() if issubclass(value, Exception)]
    sections = {
        "Functions": [name for name, value in top.items() if inspect.isfunction(value)],
        "Classes": [name for name in classes if name not in errors],
        "Errors and warnings": errors,
    }
    for module in sorted(modules, key=lambda module: module.__name__):
        sections[module.__name__] = [
            name for name, value in _public(module).items() if value not in top.values()
        ]
    for title, names in sections.items():
        if names:
            yield f"## {title}"
            yield from (f"::: {name}" for name in names)


def _public(module: ModuleType) -> dict[str, object]:
    return {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}


def _commands() -> Iterator[str]:
    [commands] = (x for x in _parser()._actions if isinstance(x, argparse._SubParsersAction))
    for name, parser in commands.choices.items():
        # The default width is the terminal's, and the site must not depend on that.
        parser.formatter_class = lambda prog: argparse.HelpFormatter(prog, width=80)
        yield f"## fairsurge {name}"
        yield f"```text\n{parser.format_help()}```"

"""YAML as plain data with line numbers. No tag constructs an object, so a spec runs no code."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.composer import MaxDepthExceededError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from fairsurge._spec import limits
from fairsurge._spec.base import KeyPath, shown
from fairsurge._spec.places import Place, Places
from fairsurge._spec.text_file import read_text

_STANDARD = "tag:yaml.org,2002:"
_KEPT_AS_TEXT = {"str", "timestamp", "value"}
_CONVERTED = {"int", "float", "bool", "null"}
_TOO_DEEP = f"nested deeper than the limit of {limits.YAML_DEPTH} levels"


def read(path: Path) -> tuple[Any, Places]:
    return parse(read_text(path, limits.YAML_BYTES), Place(str(path), 1, path.parent))


def parse(text: str, origin: Place) -> tuple[Any, Places]:
    reader = _Reader(origin)
    try:
        root = reader.yaml.compose(text)
    except MaxDepthExceededError as error:
        raise reader.place(error.problem_mark).error(_TOO_DEEP) from None
    except (YAMLError, AssertionError) as error:  # it asserts that it knows the %YAML version
        mark = getattr(error, "problem_mark", None)
        raise reader.place(mark).error(f"not valid YAML: {_explain(error, text)}") from None
    return None if root is None else reader.value(root, ()), reader.places


def dump(mapping: Mapping[str, Any]) -> str:
    """YAML that reads back to exactly the same values, in the same order."""
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.default_flow_style = None
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.representer.ignore_aliases = lambda _: True
    yaml.representer.represent_mapping = _block_mapping(yaml.representer.represent_mapping)
    yaml.width = 100
    yaml.dump(dict(mapping), text)
    return text.getvalue()


def _block_mapping(represent: Any) -> Any:
    return lambda tag, mapping: represent(tag, mapping, flow_style=False)


def _explain(error: Exception, text: str) -> str:
    problem = getattr(error, "problem", None) or str(error).split("\n")[0]
    if "'\\t'" in problem:
        return "indent with spaces, not tabs"
    if "expected ',' or '}', but got '['" in problem:
        return 'inside braces, put a key such as "K_R[0]" in quotes'
    if "another document" in problem:
        return "a spec is one document; remove the second ---"
    if (start := getattr(error, "context_mark", None)) is not None:
        problem += f" ({getattr(error, 'context', '')} from line {start.line + 1})"
    return problem + ("; replace the curly quotes by straight ones" if "“" in text else "")


class _Reader:
    def __init__(self, origin: Place) -> None:
        self.origin, self.places, self.values = origin, Places({(): origin._replace(line=None)}), 0
        self.yaml = YAML(typ="safe", pure=True)
        self.yaml.max_depth = limits.YAML_DEPTH

    def place(self, mark: Any) -> Place:
        has_line = mark is not None and self.origin.line is not None
        return self.origin._replace(line=mark.line + 1 if has_line else None)

    def value(self, node: Node, path: KeyPath) -> Any:
        self.values += 1
        if self.values > limits.YAML_VALUES:
            raise self.places[()].error(
                f"holds more than the limit of {limits.YAML_VALUES:,} values, aliases expanded"
            )
        if len(path) > limits.YAML_DEPTH:  # an alias can hold itself
            raise self.place(node.start_mark).error(_TOO_DEEP)
        kind = str(node.tag).removeprefix(_STANDARD)
        if isinstance(node, MappingNode) and kind == "map":
            return self.mapping(node, path)
        if isinstance(node, SequenceNode) and kind == "seq":
            return [self.child(item, item, (*path, i)) for i, item in enumerate(node.value)]
        if isinstance(node, ScalarNode) and kind in _KEPT_AS_TEXT:
            return node.value
        if isinstance(node, ScalarNode) and kind in _CONVERTED:
            try:
                return getattr(self.yaml.constructor, f"construct_yaml_{kind}")(node)
            except (ValueError, LookupError):
                raise self.places.error(path, f"{shown(node.value)} is no {kind}") from None
        raise self.places.error(path, f"the tag {kind} is not allowed; a spec holds plain data")

    def child(self, label: Node, node: Node, path: KeyPath) -> Any:
        self.places.known[path] = self.place(label.start_mark)
        return self.value(node, path)

    def mapping(self, node: MappingNode, path: KeyPath) -> dict[str, Any]:
        result = {}
        for label, item in self.pairs(node, path, depth=0).values():
            key = label.value.strip()
            result[key] = self.child(label, item, (*path, key))
        return result

    def pairs(self, node: Node, path: KeyPath, depth: int) -> dict[str, tuple[Node, Node]]:
        """A mapping's own entries, over those that it merges in with `<<`."""
        self.values += 1
        if max(depth / limits.YAML_DEPTH, self.values / limits.YAML_VALUES) > 1:
            raise self.places.error(path, "<< merges too many mappings, or itself")
        if not isinstance(node, MappingNode):
            raise self.places.error(path, "<< takes a mapping or a list of mappings")
        own: dict[str, tuple[Node, Node]] = {}
        for label, item in node.value:
            if not isinstance(label, ScalarNode):
                raise self.place(label.start_mark).error("a key must be a plain word")
            if (key := label.value.strip()) in own:
                self.places.known[(*path, key)] = self.place(label.start_mark)
                first = own[key][0].start_mark.line + 1
                raise self.places.error((*path, key), f"duplicate key, first on line {first}")
            own[key] = label, item
        merged: dict[str, tuple[Node, Node]] = {}
        if "<<" in own:
            _, item = own.pop("<<")
            for other in item.value if isinstance(item, SequenceNode) else [item]:
                merged = self.pairs(other, path, depth + 1) | merged
        return merged | own

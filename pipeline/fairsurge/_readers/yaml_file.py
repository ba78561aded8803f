"""YAML as plain data with line numbers. No tag constructs an object, so a spec runs no code."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.composer import MaxDepthExceededError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode
from ruamel.yaml.representer import SafeRepresenter

from fairsurge._readers import limits, number_lists
from fairsurge._readers.messages import shown
from fairsurge._readers.places import KeyPath, Place, Places
from fairsurge._readers.text_file import read_text

_STANDARD = "tag:yaml.org,2002:"
_KEPT_AS_TEXT = {"str", "timestamp", "value"}
_CONVERTED = {"int", "float", "bool", "null"}
_TOO_DEEP = f"nested deeper than the limit of {limits.YAML_DEPTH} levels"


def read(path: Path, depth: int = 0) -> tuple[Any, Places]:
    text, _ = read_text(path, limits.YAML_BYTES_WITH_NUMBERS)
    return parse(text, Place(str(path), 1, path.parent, depth))


def parse(text: str, origin: Place) -> tuple[Any, Places]:
    rest, lists = number_lists.extracted(text)
    reader = _Reader(origin, lists)
    found = _parse(rest, reader)
    # A list that was not met as a value only looked like one, inside a text.
    return found if reader.lists_met == lists.keys() else _parse(text, _Reader(origin, {}))


def _parse(text: str, reader: "_Reader") -> tuple[Any, Places]:
    if len(text) > limits.YAML_BYTES:
        raise reader.places.error(
            (), f"is larger than the limit of {limits.YAML_BYTES // 10**6} MB"
        )
    try:
        root = reader.yaml.compose(text)
    except MaxDepthExceededError as error:
        raise reader.place(error.problem_mark).error(_TOO_DEEP) from None
    except (YAMLError, AssertionError) as error:  # it asserts that it knows the %YAML version
        mark = getattr(error, "problem_mark", None)
        raise reader.place(mark).error(f"not valid YAML: {_explain(error, text)}") from None
    if root is None:
        return None, reader.places
    if reader.expanded_size(root, 0) > limits.YAML_VALUES:
        message = f"holds more than the limit of {limits.YAML_VALUES:,} values, aliases expanded"
        raise reader.places.error((), message)
    return reader.value(root, ()), reader.places


def dump(mapping: Mapping[str, Any]) -> str:
    """YAML that reads back to exactly the same values, in the same order."""
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.Representer = _Representer
    yaml.default_flow_style = None
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.width = 100
    lists: dict[str, str] = {}
    yaml.dump(number_lists.set_aside(mapping, lists), text)
    return number_lists.put_back(text.getvalue(), lists)


class _Representer(SafeRepresenter):
    """One key a line, lists of numbers in brackets, and no aliases."""

    def represent_mapping(self, tag: Any, mapping: Any, flow_style: Any = None) -> MappingNode:
        return super().represent_mapping(tag, mapping, flow_style=False)

    def ignore_aliases(self, data: Any) -> bool:
        return True


def _explain(error: Exception, text: str) -> str:
    problem = getattr(error, "problem", None) or str(error).split("\n")[0]
    if "'\\t'" in problem:
        return "indent with spaces, not tabs"
    if "expected ',' or '}', but got '['" in problem:
        return 'inside braces, put a key such as "K_R[0]" in quotes'
    if "another document" in problem:
        return "a spec is one document; remove the second ---"
    if "mapping values are not allowed" in problem:
        return "check the indentation, and that the line above has a space after its colon"
    if (start := getattr(error, "context_mark", None)) is not None:
        problem += f" ({getattr(error, 'context', '')} from line {start.line + 1})"
    return problem + ("; replace the curly quotes by straight ones" if "“" in text else "")


class _Reader:
    def __init__(self, origin: Place, lists: dict[str, list[float]]) -> None:
        self.lists, self.lists_met = lists, set[str]()
        self.origin, self.places = origin, Places({(): origin._replace(line=None)})
        self.sizes: dict[tuple[int, int], int] = {}
        self.yaml = YAML(typ="safe", pure=True)
        self.yaml.max_depth = limits.YAML_DEPTH

    def place(self, mark: Any) -> Place:
        has_line = mark is not None and self.origin.line is not None
        return self.origin._replace(line=mark.line + 1 if has_line else None)

    def is_long_list(self, node: Node) -> bool:
        is_tagged = isinstance(node, ScalarNode) and str(node.tag) == number_lists.TAG
        return is_tagged and node.value in self.lists

    def expanded_size(self, node: Node, depth: int) -> int:
        """Counted without expanding: a few aliases can stand for billions of values."""
        if depth > limits.YAML_DEPTH:  # an alias can also hold itself
            raise self.place(node.start_mark).error(_TOO_DEEP)
        if isinstance(node, ScalarNode):
            return 1 + (len(self.lists[node.value]) // 10 if self.is_long_list(node) else 0)
        if (key := (id(node), depth)) not in self.sizes:
            children = [x for _, x in node.value] if isinstance(node, MappingNode) else node.value
            self.sizes[key] = 1 + sum(self.expanded_size(child, depth + 1) for child in children)
        return self.sizes[key]

    def value(self, node: Node, path: KeyPath) -> Any:
        kind = str(node.tag).removeprefix(_STANDARD)
        if self.is_long_list(node):
            self.lists_met.add(node.value)
            return list(self.lists[node.value])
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
        pairs = self.pairs(node, path).items()
        return {key: self.child(label, item, (*path, key)) for key, (label, item) in pairs}

    def pairs(self, node: Node, path: KeyPath) -> dict[str, tuple[Node, Node]]:
        """A mapping's own entries, over those that it merges in with `<<`."""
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
                merged = self.pairs(other, path) | merged
        return merged | own

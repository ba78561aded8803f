"""The JSON Schema of specs, made from the typed objects' annotations and docstrings.

After a change to those, `python -m fairsurge._objects.schema` rewrites the shipped file.
Every key is optional and may be null, since a spec may extend another.
"""

import inspect
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import is_dataclass
from types import UnionType
from typing import (
    Annotated,
    Any,
    Literal,
    Union,
    get_args,
    get_origin,
    get_type_hints,
    is_typeddict,
)

from fairsurge._init import SCHEMA
from fairsurge._model.outcomes import OUTCOMES
from fairsurge._objects.curves import Alpha
from fairsurge._objects.demand import Demand
from fairsurge._objects.model import Model
from fairsurge._objects.spec import Spec
from fairsurge._objects.values import Names
from fairsurge._spec.sections.noisy_limits import CHANCES

Schema = dict[str, Any]

_INDEX = r"(\[[0-9]+\])*"
# A number may be quoted, and editors that read YAML 1.1 take 1e-3 for text.
_QUOTED_NUMBER = r"^\s*[-+−]?([0-9][0-9_]*\.?[0-9_]*|\.[0-9]+)([eE][-+−]?[0-9]+)?\s*$"
_NULL = {"type": "null"}
_SCALARS: dict[Any, Schema] = {
    float: {"type": ["number", "string"], "pattern": _QUOTED_NUMBER},
    int: {"type": ["integer", "string"], "pattern": _QUOTED_NUMBER},
    str: {"type": "string"},
    bool: {"type": "boolean"},
    type(None): _NULL,
    Any: {},
}
_EXTENDS = {
    "description": "The path of a spec to start from, relative to this file.",
    "type": ["string", "null"],
}


def descriptions(kind: type) -> dict[str, str]:
    """Each key's words, from `Attributes:` in the class's docstring."""
    block = inspect.cleandoc(kind.__doc__ or "").partition("Attributes:\n")[2].partition("\n\n")[0]
    entries = re.findall(r"^    (\w+): (.*(?:\n {8}.*)*)", block, re.MULTILINE)
    return {key: " ".join(words.split()) for key, words in entries}


def keys_of(kind: type) -> dict[str, Any]:
    """Each key's annotation."""
    hints = get_type_hints(kind, include_extras=True)
    return {key: hint for key, hint in hints.items() if not key.startswith("_")}


def generate() -> str:
    builder = _Builder()
    root = builder.record(Spec)
    root["properties"] = {"extends": _EXTENDS} | root["properties"]
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "fairsurge spec"}
    schema = head | root | {"definitions": dict(sorted(builder.definitions.items()))}
    return json.dumps(schema, indent=1) + "\n"


class _Builder:
    def __init__(self) -> None:
        self.definitions: dict[str, Schema] = {}

    def record(self, kind: type) -> Schema:
        words = descriptions(kind)
        properties = {
            key: {"description": words[key]} | _either([self.of(hint), _NULL])
            for key, hint in keys_of(kind).items()
            if self.of(hint) != _NULL  # a function has no form in YAML
        }
        return {"type": "object", "properties": properties, "additionalProperties": False}

    def of(self, hint: Any) -> Schema | None:
        """None for what only Python can state, such as an array or a function."""
        origin, arguments = get_origin(hint), get_args(hint)
        if origin is Annotated and isinstance(mark := arguments[-1], Names):
            return self._defined(mark.kind.replace(" ", "-"), _names(mark.kind))
        if origin is Annotated:
            inner = Annotated[arguments[:-1]] if len(arguments) > 2 else arguments[0]
            return _either([self.of(inner), _in_any_case(arguments[-1].pattern)])
        if origin in (Union, UnionType):
            return _either(map(self.of, arguments))
        if origin is Literal:
            return _either([{"enum": list(arguments)}, _in_any_case("|".join(arguments))])
        if origin is Sequence:
            return {"type": "array", "items": self.of(arguments[0])}
        if origin is Mapping:
            return self._mapping(*arguments)
        if is_dataclass(hint) or is_typeddict(hint):
            assert isinstance(hint, type)
            return self._defined(hint.__name__, self.record(hint))
        return _SCALARS.get(hint)

    def _mapping(self, key: Any, value: Any) -> Schema:
        names, values = self.of(key), _either([self.of(value), _NULL])
        if value is Any and get_origin(key) is Annotated and get_args(key)[1].kind == "model key":
            # Changes to a model have its keys, or single values in them such as alpha.start.
            of_model = {
                name: {"$ref": f"#/definitions/Model/properties/{name}"} for name in keys_of(Model)
            }
            changes = {"type": "object", "propertyNames": names, "properties": of_model}
            return self._defined("Changes", changes)
        return {"type": "object", "propertyNames": names, "additionalProperties": values}

    def _defined(self, name: str, schema: Schema) -> Schema:
        self.definitions[name] = schema
        return {"$ref": f"#/definitions/{name}"}


def _either(options: Iterable[Schema | None]) -> Schema:
    flat = [x for each in options if each is not None for x in each.get("anyOf", [each])]
    distinct = [x for i, x in enumerate(flat) if x not in flat[:i]]
    if len(distinct) == 2 and "type" in distinct[0] and distinct[1] == _NULL:
        # Editors word their complaints better for one option than for several.
        kinds = distinct[0]["type"]
        kinds = [*([kinds] if isinstance(kinds, str) else kinds), "null"]
        return distinct[0] | {"type": [*dict.fromkeys(kinds)]}
    return {} if {} in distinct else distinct[0] if len(distinct) == 1 else {"anyOf": distinct}


def _in_any_case(pattern: str) -> Schema:
    """JSON Schema's regular expressions have no flags."""

    def both(found: re.Match[str]) -> str:
        letters = found[0].strip("[]")
        return f"[{letters}{letters.upper()}]"

    return {"type": "string", "pattern": "^(" + re.sub(r"\[\w+\]|[a-z]", both, pattern) + ")$"}


def _names(kind: str) -> Schema:
    """The list is for completion, and the pattern also covers indices and nested keys."""
    inner = {*keys_of(Alpha), *keys_of(Demand)} - {"function"}
    nested = rf"{_INDEX}(\.({'|'.join(sorted(inner))}){_INDEX})?"
    names, ending = {
        "model key": ([*keys_of(Model)], nested),
        "column of cases": (["name", *keys_of(Model)], nested),
        "outcome": ([*OUTCOMES], _INDEX),
        "outcome or chance": ([*CHANCES, *OUTCOMES], _INDEX),
        "rate": (["K_U", "K_R"], _INDEX),
        "column of a trace": (["time", "K_U", "K_R"], _INDEX),
    }[kind]
    pattern = f"^({'|'.join(names)}){ending}$"
    return {"anyOf": [{"enum": names}, {"type": "string", "pattern": pattern}]}


if __name__ == "__main__":
    SCHEMA.write_text(generate(), encoding="utf-8")

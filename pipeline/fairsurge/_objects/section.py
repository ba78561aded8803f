"""What all the typed parts of a spec can do, and how data becomes them."""

import dataclasses
import reprlib
from collections.abc import Iterable, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar, Self, get_args, get_type_hints

from fairsurge._errors import SpecError
from fairsurge._readers.messages import shown, suggestion
from fairsurge._readers.places import KeyPath, Places
from fairsurge._spec.inputs.merging import plain
from fairsurge._spec.inputs.stated import Stated

_BRIEF = reprlib.Repr()
_BRIEF.maxlist = _BRIEF.maxdict = 12
_BRIEF.maxstring = _BRIEF.maxother = 200


class Section(Stated):
    """A frozen part of a spec. A key that is None is not given."""

    __dataclass_fields__: ClassVar[dict[str, dataclasses.Field[Any]]]

    if not TYPE_CHECKING:  # editors should see the keys of __init__ alone

        def __new__(cls, *unnamed: object, **keys: object) -> Self:
            if unnamed:
                example = f"{cls.__name__}({next(iter(cls.__dataclass_fields__))}=...)"
                raise SpecError(f"{cls.__name__}: name each key, as in {example}")
            cls._require_known(keys)
            return super().__new__(cls)

    @classmethod
    def _require_known(cls, keys: Iterable[str]) -> None:
        for key in keys:
            if key not in cls.__dataclass_fields__:
                hint = suggestion(key, cls.__dataclass_fields__)
                raise SpecError(f"{cls.__name__}: {key}: unknown key; {hint}")

    def replace(self, **changes: Any) -> Self:
        """Make a copy in which some keys have other values.

        Args:
            **changes: The keys, with their new values. None removes a key.

        Returns:
            The copy. The original is unchanged.

        Examples:
            >>> fairsurge.specs.Population(runs=200, seed=1).replace(scale=10, seed=None)
            Population(runs=200, scale=10)
        """
        self._require_known(changes)
        return type(self)(**(self._given() | changes))

    def to_dict(self) -> dict[str, Any]:
        """Give the keys as plain data, laid out as in YAML.

        Returns:
            A new dict of the keys that are given. Arrays become lists.

        Examples:
            >>> fairsurge.Model(K_R=(2, 2.5), alpha=fairsurge.specs.Alpha(shape=[])).to_dict()
            {'alpha': {'shape': []}, 'K_R': [2, 2.5]}
        """
        return plain(self._given())

    def _given(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in self.__dataclass_fields__}
        return {name: value for name, value in values.items() if value is not None}

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and _same(self.to_dict(), plain(other))

    def __repr__(self) -> str:
        keys = (
            f"{name}={value!r}" if isinstance(value, Section) else f"{name}={_BRIEF.repr(value)}"
            for name, value in self._given().items()
        )
        return f"{type(self).__name__}({', '.join(keys)})"


def _same(a: Any, b: Any) -> bool:
    """As ==, which a DataFrame would answer cell by cell."""
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(_same(a[key], b[key]) for key in a)
    if hasattr(a, "equals") or hasattr(b, "equals"):
        return type(a) is type(b) and a.equals(b)
    return a == b


def typed(kind: type[Section], data: Any, path: KeyPath, places: Places) -> Any:
    """The data as an object of that class, with each of its parts as an object too."""
    if not isinstance(data, Mapping):
        raise places.error(path, f"expected a mapping of keys to values, got {shown(data)}")
    parts, values = _parts(kind), dict(data)
    for key, value in data.items():
        if key not in kind.__dataclass_fields__:
            hint = suggestion(key, kind.__dataclass_fields__)
            raise places.error((*path, key), f"unknown key; {hint}")
        if key in parts and isinstance(value, Mapping):
            values[key] = typed(parts[key], value, (*path, key), places)
        elif key in parts and isinstance(value, list):  # a curve for each class
            values[key] = [
                typed(parts[key], x, (*path, key, i), places) if isinstance(x, Mapping) else x
                for i, x in enumerate(value)
            ]
    return kind(**values)


@cache
def _parts(kind: type[Section]) -> dict[str, type[Section]]:
    """The class of each key that takes an object."""
    return {
        key: option
        for key, hint in get_type_hints(kind).items()
        for option in (hint, *get_args(hint))
        if isinstance(option, type) and issubclass(option, Section)
    }

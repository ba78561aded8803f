"""What a model and a whole spec can do: be read, changed, checked and written."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, Self

from fairsurge._errors import SpecError
from fairsurge._objects import files
from fairsurge._objects.section import Section, typed
from fairsurge._paths import PathArgument, file_ending
from fairsurge._readers import yaml_file
from fairsurge._readers.messages import shown
from fairsurge._readers.places import OVERRIDE, KeyPath, Place, Places
from fairsurge._spec import Spec as CheckedSpec
from fairsurge._spec import dump, keys, load
from fairsurge._spec.inputs import forms, merging
from fairsurge._spec.inputs.forms import Data
from fairsurge._spec.inputs.overrides import assign, override, path_of
from fairsurge._spec.inputs.stated import StatedSpec
from fairsurge._storage.atomic import write_atomically

_SECTIONS = set(CheckedSpec.model_fields)


class Document(Section, StatedSpec):
    """Every function that takes a spec takes one of these."""

    _PATH: ClassVar[KeyPath] = ()  # where its keys stand in a whole spec
    _places = Places()  # so that an error can still name a file's line, or an override

    @classmethod
    def from_yaml(cls, source: PathArgument) -> Self:
        """Read a YAML spec, together with all that it extends.

        Args:
            source: The file's path, or YAML text, which is told from a path by its line breaks.

        Returns:
            The spec, or its model. The paths of files that it names are made absolute.

        Examples:
            >>> fairsurge.Model.from_yaml("sweeps/published.yaml").q_m
            45
        """
        if isinstance(source, str) and "\n" in source:
            data, places = yaml_file.parse(source, Place("text", 1))
            merged, inherited = merging.gather(data if isinstance(data, dict) else [data])
            of_files = {key: place for key, place in inherited.known.items() if place.line}
            return cls._of(merged, Places(of_files | places.known))
        return cls._of(*merging.gather(source))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Turn a mapping into objects.

        Args:
            data: A whole spec, such as a study's `best`. For a model, its keys alone will do too.

        Returns:
            The spec, or its model.

        Examples:
            >>> fairsurge.Spec.from_dict({"model": {"q_m": 45}, "population": {"runs": 10}})
            Spec(model=Model(q_m=45), population=Population(runs=10))
        """
        is_bare = cls._PATH and isinstance(data, Mapping) and not {*data} & {"model", "extends"}
        return cls._of(*merging.gather({"model": data} if is_bare else data))

    @classmethod
    def _of(cls, data: Data, places: Places) -> Self:
        own: Any = files.anchored(data, places)
        for step in cls._PATH:
            if (own := own.get(step)) is None:
                raise places.error(cls._PATH, "missing")
        return typed(cls, own, cls._PATH, places)._from(places)

    def _from(self, places: Places) -> Self:
        # Its paths are absolute by now, and one that is set later starts from the working folder.
        known = {key: place._replace(folder=Path()) for key, place in places.known.items()}
        object.__setattr__(self, "_places", Places(known))
        return self

    def _gathered(self) -> tuple[Data, Places]:
        data, places = self.to_dict(), Places()
        for step in self._PATH:
            data = {str(step): data}
        places.mark((), data, Place("spec"))
        return data, Places(places.known | self._places.known)

    def replace(self, **changes: Any) -> Self:
        """Make a copy in which some keys have other values.

        Args:
            **changes: The keys, each with its whole new value. None removes a key. A curve in a
                new form removes the keys of its old form.

        Returns:
            The copy. The original is unchanged.

        Examples:
            >>> model = fairsurge.Model(price="surge", beta=1e-3, K_U=4.5)
            >>> model.replace(price=fairsurge.specs.Curve(knots=[[0, 0.02]]), K_U=3)
            Model(price=Curve(knots=[[0, 0.02]]), K_U=3)
        """
        places = Places(dict(self._places.known))
        if self._PATH:
            changes = _with_consequences(self._given(), changes)
        for key in changes:
            places.forget((*self._PATH, key))
            places.known[(*self._PATH, key)] = Place("spec")
        return super().replace(**changes)._from(places)

    def override(self, *changes: str | Mapping[str, Any]) -> Self:
        """Make a copy with single values changed, by the rules of `--set`.

        Args:
            *changes: Each is `"KEY=VALUE"`, or a mapping of such keys to Python values. A key is
                a model's, such as `alpha.shape[0]`, or starts with a section's name.

        Returns:
            The copy. The original is unchanged.

        Examples:
            >>> spec = fairsurge.Spec.from_yaml("sweeps/published.yaml")
            >>> spec = spec.override("solver.tolerance=1e-9", {"alpha.through[0][1]": 0.06})
            >>> spec.solver.tolerance, spec.model.alpha.through[0]
            (1e-09, [0, 0.06])
        """
        data, places = self._gathered()
        steps: list[tuple[str, Any]] = []
        for change in changes:
            if not isinstance(change, str | Mapping):
                raise SpecError(f'expected "KEY=VALUE" or a mapping, got {shown(change)}')
            steps += [(change, ...)] if isinstance(change, str) else merging.plain(change).items()
        for key, value in sorted(steps, key=lambda step: forms.refines_knots(step[0])):
            if value is ...:
                path = override(data, places, key, _SECTIONS)
            else:
                origin = Place(f"{OVERRIDE}{key}={shown(value)}")
                path = assign(data, places, path_of(key, _SECTIONS), value, origin)
            if path[: len(self._PATH)] != self._PATH:
                raise places.error(path, "is no key of a model; use Spec(model=...).override")
        return self._of(data, places)

    def check(self) -> Self:
        """Check the keys and the files that they name, as every function does before its work.

        Returns:
            This same object.

        Raises:
            SpecError: If anything is wrong. It names the key and the fix.

        Examples:
            >>> fairsurge.Model.from_yaml("sweeps/published.yaml").replace(K_U=-1).check()
            Traceback (most recent call last):
            fairsurge._errors.SpecError: spec: model.K_U: must not be negative (here K_U = -1)
        """
        load(self)
        return self

    def to_yaml(self, path: PathArgument | None = None) -> str:
        """Write a YAML spec that gives the same results.

        YAML holds neither functions nor DataFrames. A spec with any is written as it is run:
        with knots, with a trace, and with its defaults.

        Args:
            path: A file to write or replace. The spec's paths are made relative to it.

        Returns:
            The text.

        Examples:
            >>> print(fairsurge.Model(price="surge", K_R=[2, 2.5]).to_yaml(), end="")
            model:
              price: surge
              K_R: [2, 2.5]
        """
        data, places = self._gathered()
        if objects := [key for key, x in keys.flatten(data) if callable(x) or merging.is_frame(x)]:
            if "fit" in data:
                advice = "save records in a file and give curves by knots, to write a `fit`"
                message = f"YAML holds no function and no DataFrame; {advice}"
                raise places.error(keys.split(objects[0]), message)
            data = load(self).resolved()
        if path is None:
            return dump(data)
        file = file_ending(path, ".yaml", ".yml")
        text = dump(files.relative_to(file.parent, data))
        file.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(file, text.encode())
        return text


def _with_consequences(model: Data, changes: Data) -> Data:
    """The changes, and those that follow when a curve takes another form."""
    before, stated = merging.plain(model), merging.plain(changes)
    after = dict(before)
    forms.drop_replaced(after, stated, ("model",))
    following = {key: after.get(key) for key in before if after.get(key) is not before[key]}
    return following | {key: changes[key] for key in stated}

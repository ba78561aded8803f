"""A whole spec, validated and frozen."""

import hashlib
import json
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PrivateAttr, field_validator

from fairsurge._errors import SpecError
from fairsurge._model.outcomes import OUTCOMES
from fairsurge._readers.places import KeyPath, Places
from fairsurge._spec.sections.analysis import Analysis
from fairsurge._spec.sections.base import Count, Positive, Refusal, Section, choice
from fairsurge._spec.sections.design import Design
from fairsurge._spec.sections.fit import Fit
from fairsurge._spec.sections.fitted import Fitted
from fairsurge._spec.sections.model import Model
from fairsurge._spec.sections.population import Population
from fairsurge._spec.sections.ranges import Axis
from fairsurge._spec.sections.sweep import Sweep

# Version 1 stores were hashed with this default, and are resumed only if their digest matches.
_SCREEN_IN_DIGESTS = 16_384


class Solver(Section):
    """None leaves a setting at its default."""

    simulator: Annotated[str, BeforeValidator(choice(("fluid", "reference")))] | None = None
    tolerance: Annotated[Positive, Field(lt=1)] | None = None
    max_steps: Annotated[Count, Field(le=10**9)] | None = None


def _outcome(value: Any) -> str:
    by_lower_case = {name.lower(): name for name in OUTCOMES}
    return by_lower_case[choice(by_lower_case)(value)]


class Spec(Section):
    model: Model
    sweep: Sweep | None = None
    solver: Solver = Field(default_factory=Solver)
    trajectories: Axis | None = None
    extra_outcomes: tuple[Annotated[str, BeforeValidator(_outcome)], ...] = ()
    design: Design | None = None
    analysis: Analysis | None = None
    population: Population | None = None
    # Results carry copies of their spec, which must neither name the records nor need them.
    fit: Fit | None = Field(default=None, exclude=True, repr=False)
    fitted: Fitted | None = None

    _places: Places = PrivateAttr(default_factory=Places)

    def model_post_init(self, context: Any) -> None:
        if isinstance(context, Places):
            self._places = context

    @field_validator("trajectories")
    @classmethod
    def _increasing(cls, times: tuple[float, ...]) -> tuple[float, ...]:
        for i, time in enumerate(times):
            if time < 0 or (i and time <= times[i - 1]):
                raise Refusal((i,), f"times must increase from 0 or later, got {time:g}")
        return times

    @property
    def classes(self) -> int:
        return self.model.classes

    def resolved(self) -> dict[str, Any]:
        """The spec as JSON data that needs no other file, and loads to the same spec."""
        data = self.unloaded()
        if self.model.demand:
            data["model"]["demand"]["trace"] = self.model.demand.trace.lists()
        return data

    def unloaded(self) -> dict[str, Any]:
        """As `resolved`, but with the trace as it is held, which loading does not check again."""
        without = {"model": {"demand": {"trace"}}}
        data = self.model_dump(mode="json", by_alias=True, exclude_none=True, exclude=without)
        if self.model.demand:
            data["model"]["demand"] = {"trace": self.model.demand.trace} | data["model"]["demand"]
        return {name: section for name, section in data.items() if section or name not in _OPTIONAL}

    @property
    def digest(self) -> str:
        """A hash of the values, which layout, comments and the split into files leave alone."""
        hashed = self
        if self.design and self.design.screen is None:
            design = self.design.model_copy(update={"screen": _SCREEN_IN_DIGESTS})
            hashed = self.model_copy(update={"design": design})
        return hashlib.sha256(json.dumps(hashed.resolved()).encode()).hexdigest()

    def __hash__(self) -> int:
        return hash(self.model.model_dump_json(exclude={"demand"}))

    @property
    def places(self) -> Places:
        return self._places

    def error(self, path: KeyPath, message: str) -> SpecError:
        """The error that blames the key at `path`, with its file and line."""
        return self._places.error(path, message)

    def warn(self, path: KeyPath, message: str) -> None:
        self._places.warn(path, message)


_OPTIONAL = ("solver", "extra_outcomes")  # sections for which empty and absent are the same

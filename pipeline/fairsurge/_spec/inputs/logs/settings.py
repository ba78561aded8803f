"""The keys of `demand` that say how logs become a trace."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from fairsurge._readers.messages import shown, suggestion
from fairsurge._readers.timestamps import NANOSECONDS, unit_name
from fairsurge._spec.inputs.logs.entry import Log
from fairsurge._spec.inputs.merging import is_frame
from fairsurge._spec.sections.base import Positive, Refusal, Section, choice
from fairsurge._spec.sections.demand import MIXED_CLASSES, RATE_COLUMNS, mixes_classes


def _entries(logs: Any) -> dict[str, Any]:
    if not isinstance(logs, dict) or not any(log is not None for log in logs.values()):
        example = "K_U: {file: requests.csv, time: COLUMN}"
        raise ValueError(f"expected a log for K_R or K_U, as in `{example}`, got {shown(logs)}")
    logs = {name: log for name, log in logs.items() if log is not None}
    for name in logs:
        if name not in RATE_COLUMNS:
            hint = suggestion(name, RATE_COLUMNS[:4])
            if name in Log.model_fields:
                hint = f"it belongs under K_R or K_U, as in K_U: {{{name}: ...}}"
            raise Refusal((name,), f"unknown key; {hint}")
    if mixes_classes(logs):
        raise Refusal(("K_R",), MIXED_CLASSES)
    # A bare file gets the error that lists its columns.
    ordered = ((name, logs[name]) for name in RATE_COLUMNS if name in logs)
    return {name: {"file": x} if isinstance(x, str) or is_frame(x) else x for name, x in ordered}


class Logs(Section):
    logs: Annotated[dict[str, Log], BeforeValidator(_entries)]
    time_unit: Annotated[str, BeforeValidator(unit_name)] | None = None
    bin: Positive | None = None
    after: Annotated[str, BeforeValidator(choice(("nobody", "mean")))] = "nobody"

    @property
    def seconds_per_unit(self) -> float | None:
        return NANOSECONDS[self.time_unit] / 1e9 if self.time_unit else None

    @model_validator(mode="after")
    def _keys_have_a_use(self) -> Self:
        for name, log in self.logs.items():
            if log.interval and log.count is None:
                message = "goes with `count`; single arrivals are counted in bins of demand.bin"
                raise Refusal(("logs", name, "interval"), message)
            if log.burst_above is not None and name == "K_U":
                message = "splits a log of all demand; give that log as K_R"
                raise Refusal(("logs", name, "burst_above"), message)
        return self

"""The parts of a comparison. Their fields are the keys of its JSON file."""

from collections.abc import Mapping
from dataclasses import dataclass

from fairsurge._study.records import Json, TunedDesign

# Shown beside the objective, since a gain in it is paid for in these.
BESIDE = (
    *("responsive_admission_ratio", "served_share", "revenue", "responsive_wait"),
    *("unresponsive_wait", "bounce_back_time", "accumulated_exit", "peak_queue"),
)


@dataclass(frozen=True)
class TunedFamily:
    price_levers: int  # the fewer, the plainer the family
    design: TunedDesign | None  # if none meets the limits, the closest
    reason: str | None = None  # why there is no design


@dataclass(frozen=True)
class FrontPoint:
    """A family's best design under one value of a limit."""

    limit: float
    value: float  # of the limited outcome
    objective: float
    levers: dict[str, float]


def feasible_designs(families: Mapping[str, TunedFamily]) -> dict[str, TunedDesign]:
    return {name: x.design for name, x in families.items() if x.design and x.design.feasible}


def contenders(families: Mapping[str, TunedFamily]) -> dict[str, TunedDesign]:
    """The designs that are worth running: they may fail the noisy limits, but no other."""
    return {k: x.design for k, x in families.items() if x.design and x.design.meets_fluid_limits}


def feasible_specs(families: Mapping[str, TunedFamily]) -> dict[str, Json]:
    return {name: design.spec for name, design in feasible_designs(families).items()}

"""A noisy limit as an event that a run has or has not, and whose chance is limited."""

import sys
from math import sqrt
from typing import NamedTuple

import numpy as np

from fairsurge._model.arrays import Array
from fairsurge._spec.sections.design import Design
from fairsurge._spec.sections.noisy_limits import COLLAPSE, NOT_CLEARING
from fairsurge._statistics import Chance, most_allowed
from fairsurge._study.constraints import labelled
from fairsurge._study.levers import Columns
from fairsurge._study.records import NOISY, JudgedConstraint

_EVENTS = {COLLAPSE: (COLLAPSE, 0.0), NOT_CLEARING: ("clearing_time", sys.float_info.max)}
_ROOM = 1.645  # standard deviations; more would cost the objective, and fewer the fresh check


class Event(NamedTuple):
    """An outcome lies beyond a bound. One that was not computed does, too."""

    outcome: str
    bound: Array  # a number, or (scenario, 1)
    side: str = "max"

    @classmethod
    def named(cls, chance: str) -> "Event":
        return cls(*_EVENTS[chance])

    @property
    def sign(self) -> int:
        """That of a change towards the bound's far side."""
        return 1 if self.side == "max" else -1

    @property
    def unless(self) -> str:
        return f"{'≤' if self.side == 'max' else '≥'} {self.bound:.10g}"

    def chance(self, outcomes: Columns) -> Chance:
        """In the scenario in which it happens most often."""
        happens = ~(self.sign * outcomes[self.outcome] <= self.sign * self.bound)
        return Chance.of(happens[happens.sum(axis=1).argmax()])

    def value_passed_by(self, count: int, outcomes: Columns) -> Array:
        """The value beyond which at most that many runs lie, in each scenario."""
        return self.sign * np.sort(self.sign * outcomes[self.outcome])[:, -1 - count].max()


class Risk(NamedTuple):
    name: str
    event: Event
    most: float  # the chance that is allowed
    is_quantile: bool

    def safe_count(self, runs: int) -> int:
        """The highest count that leaves room for fresh runs to show the limit too.

        The boldest design that just shows it has been lucky, and would fail half the time.
        """
        allowed = most_allowed(self.most, runs)
        # The difference of two independent counts has at most twice the variance of one.
        return int((sqrt(_ROOM**2 / 2 + allowed) - _ROOM / sqrt(2)) ** 2)

    def is_likely_kept(self, outcomes: Columns) -> bool:
        """Whether the share of failing runs is within the limit, even if its bound is not."""
        chance = self.event.chance(outcomes)
        return chance.count < self.most * chance.runs

    def judged(self, outcomes: Columns) -> JudgedConstraint:
        """Its value is the upper confidence bound of the chance."""
        high = self.event.chance(outcomes).high
        return JudgedConstraint(
            name=self.name,
            kind=NOISY,
            at=None,
            value=high,
            margin=self.most - high,
            units="1",
            met=high <= self.most,
            binds=False,
            share_of_scenarios_met=None,
        )


def risks_of(design: Design) -> list[Risk]:
    risks = []
    for key, limit in (design.noisy_limits or {}).items():
        if limit.quantile is None:
            name, event = f"{key} ≤ {limit.chance:g}", Event.named(key)
        else:
            event = Event(key, limit.bound, limit.side)
            name = f"{labelled(key, limit.quantile)} over the runs {event.unless}"
        risks.append(Risk(name, event, limit.chance, limit.quantile is not None))
    return risks

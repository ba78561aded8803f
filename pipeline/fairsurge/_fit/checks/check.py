"""The outcome of one test of the model."""

from dataclasses import dataclass, field

FALSE_ALARMS = 0.005  # the share of right models that one statistical check may reject
# Enough records reject any model. A rate that is off by less than this share is let pass.
NEGLIGIBLE = 0.05


@dataclass
class Ratio:
    """Events in one group of users or states, and how many the model expects there."""

    group: str
    observed: float
    expected: float


@dataclass
class Check:
    name: str
    subject: str  # the key or the curve that a failure puts in doubt
    misfit: str  # what a failure means, in a few words
    passed: bool | None  # None if the records are too few to tell
    p_value: float | None  # None for a check that involves no chance
    finding: str
    ratios: list[Ratio] = field(default_factory=list)


def tested(
    name: str, subject: str, misfit: str, p_value: float, effect: float, finding: str, advice: str
) -> Check:
    """`effect` is the largest relative error of a rate. `advice` is given only on failure."""
    passed = bool(p_value >= FALSE_ALARMS or effect < NEGLIGIBLE)
    return Check(
        name, subject, misfit, passed, float(p_value), finding + f" {advice}" * (not passed)
    )


def untested(name: str, subject: str, misfit: str) -> Check:
    return Check(name, subject, misfit, None, None, "The records are too few to tell.")

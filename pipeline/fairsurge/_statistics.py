"""What a sample of runs says about the population of all runs."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

CONFIDENCE = 0.95
_TAIL = (1 - CONFIDENCE) / 2


def chance_interval(count: ArrayLike, runs: int) -> tuple[np.ndarray, np.ndarray]:
    """Clopper and Pearson's, which covers the true chance at least as often as it claims."""
    from scipy.special import betaincinv

    k = np.asarray(count, float)
    low = np.where(k == 0, 0.0, betaincinv(k, runs - k + 1, _TAIL))
    return low, np.where(k == runs, 1.0, betaincinv(k + 1, runs - k, 1 - _TAIL))


@dataclass(frozen=True)
class Chance:
    """Something happened in `count` of `runs` independent runs.

    It has no field for their quotient, which would report none in n runs as 0.
    """

    count: int
    runs: int
    low: float = field(init=False)
    high: float = field(init=False)

    def __post_init__(self) -> None:
        for name, end in zip(("low", "high"), chance_interval(self.count, self.runs), strict=True):
            object.__setattr__(self, name, float(end))

    @classmethod
    def of(cls, happened: np.ndarray) -> "Chance":
        return cls(int(np.count_nonzero(happened)), len(happened))

    @classmethod
    def read(cls, data: Mapping[str, Any]) -> "Chance":
        """From its JSON."""
        return cls(data["count"], data["runs"])

    @property
    def interval(self) -> tuple[float, float]:
        return self.low, self.high

    def __str__(self) -> str:
        """None in n runs is a bound, and not 0. So is all."""
        low, high = (f"{100 * x:.3g}%" for x in self.interval)
        if self.count in (0, self.runs):
            bound = f"above {low}" if self.count else f"below {high}"
            return f"{bound} with {CONFIDENCE:.0%} confidence"
        return f"{100 * self.count / self.runs:.3g}% ({CONFIDENCE:.0%} interval {low} to {high})"

    @property
    def brief(self) -> str:
        """For a table, with the interval rounded outwards."""
        decimals = max(1, 1 - math.floor(math.log10(100 * min(self.high, 1 - self.low))))
        low, high = (
            f"{rounded(x * 10 ** (2 + decimals)) / 10**decimals:.{decimals}f}"
            for rounded, x in ((math.floor, self.low), (math.ceil, self.high))
        )
        if self.count in (0, self.runs):
            return f"above {low}%" if self.count else f"below {high}%"
        return f"{100 * self.count / self.runs:.{decimals}f}% ({low} to {high})"


def runs_to_show(limit: float) -> int:
    """The fewest runs that can show a chance to be at most `limit`: it then happens in none."""
    return math.ceil(math.log(_TAIL) / math.log1p(-limit))


def most_allowed(limit: float, runs: int) -> int:
    """The highest count that still shows a chance to be at most `limit`; −1 if none does."""
    return bisect_right(range(runs + 1), limit, key=lambda count: Chance(count, runs).high) - 1


class Described(NamedTuple):
    mean: np.ndarray
    standard_error: np.ndarray  # inf where the mean is, and NaN for a single run
    quantiles: np.ndarray  # along a new last axis


def described(values: np.ndarray, quantiles: Sequence[float]) -> Described:
    """Over the last axis. Each result depends on its own row alone, down to the last bit."""
    values, runs = np.sort(np.ascontiguousarray(values)), values.shape[-1]
    mean = values.mean(axis=-1)
    with np.errstate(invalid="ignore"):
        error = np.sqrt(((values - mean[..., None]) ** 2).sum(axis=-1) / (runs * (runs - 1)))
    # One run's own value, since nothing lies between a number and "never".
    places = np.ceil(np.round(np.multiply(quantiles, runs), 9)).astype(int).clip(1) - 1
    return Described(mean, np.where(np.isinf(mean), np.inf, error), values[..., places])


def mean_interval(values: np.ndarray) -> tuple[float, float, float]:
    """The mean, and the ends of Student's interval. They are infinite if nothing bounds it."""
    from scipy.special import stdtrit

    if len(values) < 2 or not np.isfinite(values).all():
        with np.errstate(invalid="ignore"):
            return float(values.mean()), -np.inf, np.inf
    mean, error, _ = described(values, ())
    reach = stdtrit(len(values) - 1, 1 - _TAIL) * error
    return float(mean), float(mean - reach), float(mean + reach)

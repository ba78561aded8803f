"""What a sample of runs says about the population of all runs."""

from dataclasses import dataclass

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Chance:
    """Something happened in `count` of `runs` independent runs."""

    count: int
    runs: int

    @property
    def interval(self) -> tuple[float, float]:
        """Clopper and Pearson's, which covers the true chance at least as often as it claims."""
        from scipy.special import betaincinv

        k, n, tail = self.count, self.runs, (1 - CONFIDENCE) / 2
        low = float(betaincinv(k, n - k + 1, tail)) if k else 0.0
        return low, float(betaincinv(k + 1, n - k, 1 - tail)) if k < n else 1.0

    def __str__(self) -> str:
        """None in n runs is a bound, and not 0. So is all."""
        low, high = (f"{100 * x:.3g}%" for x in self.interval)
        if self.count in (0, self.runs):
            bound = f"above {low}" if self.count else f"below {high}"
            return f"{bound} with {CONFIDENCE:.0%} confidence"
        return f"{100 * self.count / self.runs:.3g}% ({CONFIDENCE:.0%} interval {low} to {high})"

"""A comparison's result: typed, in words, and as the dict that comparison.json holds."""

from collections.abc import Iterator
from dataclasses import InitVar, dataclass
from pathlib import Path

from fairsurge._errors import FairsurgeError
from fairsurge._result import Result
from fairsurge._spec.families import is_of_price
from fairsurge._study.families import words
from fairsurge._study.families.records import FrontPoint, TunedFamily, feasible_designs
from fairsurge._study.noise import words as noise_words
from fairsurge._study.noise.records import NoiseCheck
from fairsurge._study.records import Goal, Json, JudgedDesign, Scenarios, TunedDesign
from fairsurge._text import listed, paragraph


@dataclass(repr=False, eq=False)
class Comparison(Result):
    """What `compare` returns: families of prices, each tuned under the same rules."""

    format_version: int
    problem_hash: str
    versions: dict[str, str]
    seed: int
    objective: Goal
    scenarios: Scenarios | None
    recommended: str | None  # a family's name or "baseline"; None if nothing meets the limits
    verdict: list[str]
    baseline: JudgedDesign
    families: dict[str, TunedFamily]
    fronts: dict[str, dict[str, list[FrontPoint]]]  # by the limited outcome, then by the family
    notes: list[str]
    noise: NoiseCheck | None  # with a population: all the designs on fresh runs
    folder: InitVar[Path | None]

    def __post_init__(self, folder: Path | None) -> None:
        self._folder = folder
        super().__post_init__()

    @property
    def best(self) -> Json | None:
        """The recommended design's spec, as in best.yaml."""
        if self.recommended is None:
            return None
        return feasible_designs(self.families).get(self.recommended, self.baseline).spec

    def require_winner(self) -> None:
        """Raise FairsurgeError if no design meets the limits."""
        if self.recommended is None:
            raise FairsurgeError("no family has a design that meets the limits")

    def summary(self) -> str:
        return "\n".join(self._lines()).lstrip("\n")

    def _lines(self) -> Iterator[str]:
        yield paragraph(" ".join(self.verdict))
        yield from words.side_by_side(self.objective, {"baseline": self.baseline}, self.families)
        designs = feasible_designs(self.families)
        yield from words.checks(designs)
        if chosen := designs.get(self.recommended or ""):
            yield from words.levers(self.recommended or "", chosen)
            yield from words.advice(self.objective, chosen)
        elif idle := [name for name, x in designs.items() if _price_is_idle(x)]:
            yield paragraph(f"The price has no effect on the objective in {listed(idle)}.")
        if self.noise:
            yield from noise_words.lines(self["noise"])
        for outcome, points in self.fronts.items():
            yield from words.front(self.objective, outcome, points)
        yield from map(paragraph, self.notes)
        if self._folder and designs:
            yield paragraph(f"Each tuned design is in {self._folder / 'NAME' / 'best.yaml'}.")


def _price_is_idle(design: TunedDesign) -> bool:
    keys = set(filter(is_of_price, design.levers))
    return bool(keys) and keys <= set(design.idle_levers)

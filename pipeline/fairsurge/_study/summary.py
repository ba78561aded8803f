"""A study's result: typed, in words, and as the dict that summary.json holds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import InitVar, asdict, dataclass
from pathlib import Path

from fairsurge._errors import FairsurgeError
from fairsurge._json import standard
from fairsurge._result import Result
from fairsurge._study.families import words
from fairsurge._study.families.records import TunedFamily
from fairsurge._study.families.verdict import BASELINE
from fairsurge._study.noise import words as noise_words
from fairsurge._study.noise.records import NoiseCheck
from fairsurge._study.noise.settling import BY_RUNS
from fairsurge._study.records import (
    NOISY,
    Failure,
    FrontTrial,
    Goal,
    JudgedConstraint,
    JudgedDesign,
    Loss,
    Scenarios,
    Verdict,
    Winner,
)
from fairsurge._study.second_opinion import check_in_words
from fairsurge._text import episodes, listed, paragraph, table, text


@dataclass(repr=False, eq=False)
class Summary(Result):
    """The `summary` of what `optimize` returns. Exactly one of `winner` and `failure` is None.

    Its dict keeps inf and NaN as its fields do. Only summary.json turns them into null.
    """

    format_version: int
    problem_hash: str
    versions: dict[str, str]
    backend: str
    trials: int
    feasible_trials: int
    seed: int
    sampler: str
    levers: dict[str, dict[str, float]]  # each one's `from` and `to`
    objectives: list[Goal]
    scenarios: Scenarios | None
    winner: Winner | None
    compared: dict[str, JudgedDesign]
    worse: dict[str, list[Loss]]  # than each compared design
    front: list[FrontTrial] | None  # None with one objective
    failure: Failure | None
    rivals: dict[str, TunedFamily]
    beaten_by: list[str]  # the rivals that beat the winner by a meaningful amount, best first
    verdict: list[str]  # whether there is anything to gain, and whether a rival wins
    noise: NoiseCheck | None  # with a population: the winner and its rivals on fresh runs
    best_file: InitVar[Path | None]

    def __post_init__(self, best_file: Path | None) -> None:
        self._best_file = best_file
        self.update(asdict(self))

    def __call__(self) -> str:
        """So that a study's `summary()` gives words, as that of every other result does."""
        return self.summary()

    def require_winner(self) -> None:
        """Raise FairsurgeError, with the reason, if no design is feasible."""
        if self.failure:
            failed = "; ".join(x.name for x in self.failure.closest.constraints if not x.met)
            reason = f"the closest trial fails {failed}" if failed else "SciPy confirmed no trial"
            raise FairsurgeError(f"no feasible design was found: {reason}")

    def summary(self) -> str:
        count = f"{self.feasible_trials} of {self.trials} trials are feasible"
        if any(x.kind == NOISY for x in self.compared[BASELINE].constraints):
            count += " for the fluid model"
        if self.winner:
            return "\n".join([f"{count}.", *self._about_winner(self.winner)])
        assert self.failure
        lines = [f"{count}: no winner.", *map(paragraph, self.verdict)]
        return "\n".join([*lines, *_about_failure(self.failure), *self._about_rivals({})])

    def _about_winner(self, winner: Winner) -> Iterator[str]:
        designs = {"winner": winner, **self.compared}
        if self.front:
            compromise = "; the winner is its compromise" * (winner.origin != BY_RUNS)
            yield f"{len(self.front)} form the Pareto front{compromise}."
        where = f", and is in {self._best_file}" if self._best_file else ""
        if winner.origin == BASELINE:
            yield f"The baseline wins{where}."
        elif winner.origin == BY_RUNS:
            yield f"A design with more room for noise than trial {winner.trial} wins{where}."
        else:
            yield f"Trial {winner.trial} wins{where}."
        if winner.settled:
            moved = listed(winner.settled)
            yield (
                "Among designs as good as that trial, it is the plainest and the nearest to the "
                f"baseline, in {moved}."
            )
        yield from check_in_words(winner.check)
        yield from map(paragraph, self.verdict)
        yield from words.levers("winner", winner)
        yield from _outcomes(winner, designs)
        if winner.episodes:
            yield from episodes(winner.episodes)
        yield from _constraints("constraint", winner.constraints)
        yield from words.advice(self.objectives[0], winner)
        if self.scenarios and winner.fresh:
            fresh = {name: design.fresh for name, design in designs.items() if design.fresh}
            yield from self._objectives(f"{self.scenarios.tuned} tuned scenarios", designs)
            yield from self._objectives(f"{self.scenarios.fresh} fresh scenarios", fresh)
            yield from _constraints("on the fresh scenarios", winner.fresh.constraints)
        yield ""
        for name, losses in self.worse.items():
            changes = (f"{x.outcome} {text(x.other)} -> {text(x.winner)}" for x in losses)
            yield f"Worse than {name}: {', '.join(changes) or 'nothing'}."
        for name in (name for name, design in designs.items() if not design.solved):
            yield f"The solver failed on {name}, so its outcomes are not computed."
        yield from self._about_rivals({"winner": winner})
        yield from map(paragraph, winner.notes)
        if self.noise:
            yield from noise_words.lines(standard(self.noise))

    def _about_rivals(self, designs: Mapping[str, JudgedDesign]) -> Iterator[str]:
        if self.rivals:
            yield paragraph("Rival prices, each tuned under the same objective and limits:")
            yield from words.side_by_side(self.objectives[0], designs, self.rivals)

    def _objectives(
        self, title: str, judged: Mapping[str, Verdict | JudgedDesign]
    ) -> Iterator[str]:
        rows = [
            [goal.name, *(each.objectives[k] for each in judged.values())]
            for k, goal in enumerate(self.objectives)
        ]
        return table([title, *judged], [*rows, _feasibility(judged)])


def _outcomes(winner: Winner, designs: Mapping[str, JudgedDesign]) -> Iterator[str]:
    has_classes = "class_exit[1]" in winner.outcomes
    rows = [
        [name, *(design.outcomes.get(name) for design in designs.values())]
        for name in winner.outcomes
        if (has_classes or "[" not in name) and (winner.episodes or "episode" not in name)
    ]
    return table(["outcome", *designs], [*rows, _feasibility(designs)])


def _feasibility(judged: Mapping[str, Verdict | JudgedDesign]) -> list[str]:
    return ["meets the constraints", *("yes" if x.feasible else "no" for x in judged.values())]


def _about_failure(failure: Failure) -> Iterator[str]:
    if failure.rejected:
        yield f"The check with SciPy rejected trials {', '.join(map(str, failure.rejected))}."
    yield from table(["constraint", "trials that meet it"], list(failure.met_by.items()))
    yield from _constraints(f"closest: trial {failure.closest.trial}", failure.closest.constraints)


def _constraints(title: str, constraints: Sequence[JudgedConstraint]) -> Iterator[str]:
    def state(each: JudgedConstraint) -> str:
        if each.met:
            return "binds" if each.binds else "met"
        share = each.share_of_scenarios_met
        return "NOT MET" + ("" if share is None else f" in {1 - share:.1%} of scenarios")

    rows = [[x.name, x.value, x.margin, state(x)] for x in constraints]
    yield from table([title, "value", "margin", ""], rows)
    if any(each.kind == NOISY for each in constraints):
        yield "A noisy limit's value is the upper bound of its chance, in the runs that settled it."

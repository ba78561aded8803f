"""Which design to take, and why, in sentences that the command and the report share."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from fairsurge._study.families.records import TunedFamily, feasible_designs
from fairsurge._study.gains import beats, min_gain
from fairsurge._study.problem import Problem
from fairsurge._study.records import JudgedConstraint, JudgedDesign, TunedDesign, Winner
from fairsurge._text import in_words, listed

BASELINE = "baseline"
_PAID_IN = ("revenue", "served_share", "responsive_wait")
_NOTICEABLE, _PRECISION = 0.01, 1e-5


def choices(baseline: JudgedDesign, families: Mapping[str, TunedFamily]) -> dict[str, JudgedDesign]:
    """The designs that meet the limits: the baseline, and then the plainest family first."""
    designs: dict[str, JudgedDesign] = {BASELINE: baseline} if baseline.feasible else {}
    return designs | _plainest_first(families)


def recommended(
    problem: Problem, baseline: JudgedDesign, families: Mapping[str, TunedFamily]
) -> str | None:
    """The first of the choices, unless another beats it by a meaningful amount."""
    designs = choices(baseline, families)
    if not designs:
        return None
    best = designs[_best(problem, designs)].objectives
    return next(name for name, x in designs.items() if not beats(problem, best, x.objectives)[0])


def on_comparison(
    problem: Problem,
    choice: str | None,
    baseline: JudgedDesign,
    families: Mapping[str, TunedFamily],
) -> Iterator[str]:
    designs = feasible_designs(families)
    if choice is None:
        yield "No family has a design that meets the limits."
        return
    chosen, threshold = designs.get(choice, baseline), _threshold(problem)
    fluid = recommended(problem, baseline, families) or choice
    if choice == BASELINE:
        why = f": no family beats it by {threshold}" * (fluid == choice)
        yield f"Keep the baseline{why}."
    else:
        yield f"{_title(choice)} is recommended, with {_objective(problem, chosen)}."
        ahead = {n: x for n, x in designs.items() if _wins(problem, chosen, x)}
        ties = [name for name in designs if name not in (*ahead, choice)]
        if ties and fluid == choice:
            yield f"It is within {threshold} of {listed(ties)}, and at least as plain."
        if ahead and fluid == choice:
            name = _best(problem, ahead)
            changes = _changes(problem, chosen, ahead[name])
            yield f"Beside {_called(name)}, the next best, {changes}."
        yield f"Beside the baseline, {_changes(problem, chosen, baseline)}."
    if fluid != choice:
        yield (
            f"The fluid model alone favours {_called(fluid)}, at "
            f"{designs.get(fluid, baseline).objectives[0]:#.4g}, but that does worse with users "
            "who come one at a time."
        )
    served = {name: x.outcomes["served_share"] for name, x in designs.items()}
    own, most = chosen.outcomes["served_share"], max(served, key=served.__getitem__, default=None)
    if most and served[most] > (1 + _NOTICEABLE) * own:
        yield (
            f"The measures of fairness disagree: {_called(most)} serves {served[most]:.1%} of the "
            f"responsive users who arrive in the burst, and the recommended design {own:.1%}."
        )
    if chosen.fresh and (missed := [x for x in chosen.fresh.constraints if not x.met]):
        yield f"On the fresh scenarios it misses {listed([_miss(x) for x in missed])}."


def beaten_by(
    problem: Problem, winner: Winner | None, rivals: Mapping[str, TunedFamily]
) -> list[str]:
    designs = _plainest_first(rivals)
    better = {name: x for name, x in designs.items() if winner and _wins(problem, x, winner)}
    ranked = []
    while better:
        ranked.append(_best(problem, better))
        del better[ranked[-1]]
    return ranked


def on_winner(
    problem: Problem, winner: Winner | None, rivals: Mapping[str, TunedFamily]
) -> Iterator[str]:
    """Whether the search gained anything, and whether a simple price does as well."""
    threshold = _threshold(problem)
    if winner and winner.origin == BASELINE:
        yield (
            f"There is nothing to gain from these levers: no design that meets the constraints "
            f"beats the baseline by {threshold}, so the baseline is kept."
        )
    designs = _plainest_first(rivals)
    if not designs:
        if any(x.design for x in rivals.values()):
            yield f"None of the tuned rivals meets the limits: {listed(list(rivals))}."
        return
    name = _best(problem, designs)
    rival = designs[name]
    unheld = " It is not held to the conditions on fixed points." * bool(
        problem.models.design.conditions
    )
    if winner is None:
        yield f"{_title(name)} meets the limits, with {_objective(problem, rival)}.{unheld}"
    elif better := beaten_by(problem, winner, rivals):
        others = better[1:]
        yield (
            f"A rival wins: {_called(name)} reaches {_objective(problem, rival)}, against "
            f"{winner.objectives[0]:#.4g}. Beside the study's design, "
            f"{_changes(problem, rival, winner)}.{unheld}"
            + f" The study's design also loses to {listed(others)}."
            * bool(others)
        )
    elif _wins(problem, winner, rival):
        yield (
            f"The study's design beats every tuned rival. Beside the best, {_called(name)}, "
            f"{_changes(problem, winner, rival)}."
        )
    else:
        yield f"{_title(name)} does as well as the study's design, to within {threshold}.{unheld}"


def _miss(limit: JudgedConstraint) -> str:
    if limit.margin is None or not (limit.value and np.isfinite(limit.margin)):
        return limit.name
    return f"{limit.name} by {100 * abs(limit.margin / limit.value):.2g}%"


def _threshold(problem: Problem) -> str:
    return f"{100 * min_gain(problem):g}%"


def _wins(problem: Problem, design: JudgedDesign, other: JudgedDesign) -> bool:
    return bool(beats(problem, design.objectives[:1], other.objectives[:1])[0])


def _best(problem: Problem, designs: Mapping[str, JudgedDesign]) -> str:
    """Of those that differ by no more than a search's precision, the first."""
    costs = {name: problem.signs[0] * x.objectives[0] for name, x in designs.items()}
    least = min(costs.values())
    return min(costs, key=lambda name: not math.isclose(costs[name], least, rel_tol=_PRECISION))


def _plainest_first(families: Mapping[str, TunedFamily]) -> dict[str, TunedDesign]:
    return feasible_designs(dict(sorted(families.items(), key=lambda item: item[1].price_levers)))


def _called(name: str) -> str:
    own = {"none": "charging nothing", "free": "the tuned free-form price"}
    return "the baseline" if name == BASELINE else own.get(name, f"the tuned {name} price")


def _title(name: str) -> str:
    return _called(name)[0].upper() + _called(name)[1:]


def _objective(problem: Problem, design: JudgedDesign) -> str:
    name = in_words(problem.objective_names[0])
    return f"{'an' if name[0] in 'aeiou' else 'a'} {name} of {design.objectives[0]:#.4g}"


def _changes(problem: Problem, design: JudgedDesign, other: JudgedDesign) -> str:
    """The first objective, and what else changes noticeably."""

    def change(name: str, new: float, old: float) -> str:
        size = f"{abs(new / old - 1):.1%} " if old and np.isfinite([new, old]).all() else ""
        how = "the same" if new == old else size + ("higher" if new > old else "lower")
        return f"its {in_words(name)} is {how}"

    changes = [change(problem.objective_names[0], design.objectives[0], other.objectives[0])]
    for name in _PAID_IN:
        new, old = design.outcomes[name], other.outcomes[name]
        if name != problem.objectives[0][0] and abs(new - old) > _NOTICEABLE * abs(old):
            changes.append(change(name, new, old).replace(" is ", " "))
    return listed(changes)

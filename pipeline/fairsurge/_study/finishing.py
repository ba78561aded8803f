"""From the best design that a search found to one that can be recommended."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from fairsurge._spec import with_model
from fairsurge._study import advice, ties
from fairsurge._study.candidates import Candidates
from fairsurge._study.descent import Descent
from fairsurge._study.judging import judged
from fairsurge._study.levers import Setting
from fairsurge._study.problem import Problem
from fairsurge._study.reach import queue_range
from fairsurge._study.records import TunedDesign
from fairsurge._study.second_opinion import check

_CHECKS = 16


def shortlist(candidates: Candidates, on_front: np.ndarray) -> np.ndarray:
    """The feasible designs to check, in the order of their distance from the ideal point."""
    cost, feasible = candidates.cost, np.flatnonzero(candidates.violation == 0)
    if not len(feasible):
        return feasible
    ideal, span = cost[on_front].min(axis=0), np.ptp(cost[on_front], axis=0)
    distance = np.linalg.norm((cost[feasible] - ideal) / (span + (span == 0)), axis=1)
    # The best are often all but equal and fail together, so skip ever more of them.
    places = np.unique(np.geomspace(1, len(feasible), _CHECKS).round().astype(int)) - 1
    return feasible[distance.argsort(kind="stable")[places]]


def finished(
    descent: Descent,
    best: Setting,
    recorded: Mapping[str, float] | None = None,
    *,
    advised: bool = True,
) -> TunedDesign | None:
    """The design, or a plainer one that is as good; None unless SciPy too finds it feasible.

    `recorded` holds the outcomes that were stored with it, for SciPy's to be compared with.
    """
    design = checked(descent, best, recorded)
    if not (design.feasible and best):
        return design if design.feasible else None
    if (settled := ties.settled(descent, best)) != best:
        plainer = checked(descent, settled)
        design = plainer if plainer.feasible else design
    if not advised:
        return design
    return replace(
        design,
        idle_levers=advice.idle_levers(descent, best),
        relaxations=advice.relaxations(descent, best),
    )


def checked(
    descent: Descent, levers: Setting, recorded: Mapping[str, float] | None = None
) -> TunedDesign:
    """The design as a spec of its own, with SciPy's outcomes."""
    own = replace(descent.problem, subject=with_model(descent.problem.subject, levers))
    return second_opinion(own, levers, descent.levers.at_bound(levers), recorded)


def second_opinion(
    problem: Problem,
    levers: Setting,
    at_bound: Iterable[str] = (),
    recorded: Mapping[str, float] | None = None,
) -> TunedDesign:
    """Of the problem's subject."""
    design = judged(problem, second_opinion=True)
    design.notes.extend(
        f"The limit on {name} holds nothing back, since the baseline's value is infinite."
        for name in problem.void_limits()
    )
    if recorded is None:
        own = replace(problem, scenarios=None).detailed({})
        recorded = {name: x.item() for name, x in own.items()}
    return TunedDesign(
        **vars(design),
        levers=levers,
        levers_at_bound=list(at_bound),
        check=check(design, recorded, problem.subject),
        reach=list(queue_range(problem)) if design.solved else None,
        idle_levers=[],
        relaxations=[],
    )

"""The searches of a comparison. Each is data alone, so any worker can run it."""

import hashlib
import json
from dataclasses import dataclass, replace

import numpy as np

from fairsurge import _fingerprint
from fairsurge._json import standard
from fairsurge._model.variables import Better
from fairsurge._spec import Spec
from fairsurge._spec.build import build
from fairsurge._spec.families import is_of_price
from fairsurge._spec.sections.design import Limit
from fairsurge._spec.study_models import StudyModels
from fairsurge._study import finishing
from fairsurge._study.constraints import variable
from fairsurge._study.descent import Descent
from fairsurge._study.dispatch import Dispatcher
from fairsurge._study.families.records import FrontPoint, TunedFamily
from fairsurge._study.levers import Levers, Setting, as_columns, row
from fairsurge._study.noise.settling import settled
from fairsurge._study.problem import Problem
from fairsurge._study.tuning import Budget, improved, screened, search

_FOR_THE_BEST = Budget(screen=1 / 8, starts=3 / 8, passes=2)
_FOR_A_FREE_FORM = _FOR_THE_BEST._replace(starts=3 / 4)
_FOR_A_RIVAL = Budget(screen=1 / 16, starts=1 / 4, passes=2)
_FOR_A_FRONT = Budget(screen=1 / 8, starts=1 / 2, passes=2)

Found = TunedFamily | list[FrontPoint]


@dataclass(frozen=True)
class Job:
    """The search for a family's best design or, given an `outcome`, for its front."""

    spec: Spec  # whose `design.price` is the family
    seeds: tuple[Setting, ...] = ()
    held: tuple[tuple[str, Limit], ...] = ()
    is_rival: bool = False  # then it gets a shorter search, and no advice
    outcome: str | None = None
    levels: tuple[float, ...] = ()

    @property
    def key(self) -> str:
        """The same only for jobs that find the same."""
        held = [(name, limit.model_dump()) for name, limit in self.held]
        data = standard(vars(self) | {"spec": self.spec.digest, "held": held})
        code = _fingerprint.of_results(_fingerprint.STUDY)
        return hashlib.sha256(f"{json.dumps(data)} {code}".encode()).hexdigest()[:16]


def run(job: Job, dispatcher: Dispatcher | None = None) -> Found:
    spec = job.spec
    if job.outcome:  # the front's own limit takes the place of the study's
        assert spec.design
        limits = {name: x for name, x in spec.design.limits.items() if name != job.outcome}
        spec = spec.model_copy(update={"design": spec.design.model_copy(update={"limits": limits})})
    problem = Problem.of(StudyModels(spec))
    problem = replace(problem, held=job.held, dispatcher=dispatcher or Dispatcher())
    return _front(problem, job, job.outcome) if job.outcome else _best(problem, job)


def _best(problem: Problem, job: Job) -> TunedFamily:
    models = problem.models
    count = sum(map(is_of_price, models.levers))
    budget = _FOR_A_FREE_FORM if models.free_curves else _FOR_THE_BEST
    found = search(problem, _FOR_A_RIVAL if job.is_rival else budget, job.seeds)
    if np.isnan(found.cost[0, 0]):
        return TunedFamily(count, None, "none of its designs is a model that can be solved")
    descent = Descent.among(problem, found)
    columns = descent.levers.rounded(found.x)
    finalists = (row(columns, i) for i in finishing.shortlist(found, np.arange(1)))
    for levers in finalists:
        if design := finishing.finished(descent, levers, advised=not job.is_rival):
            return TunedFamily(count, settled(descent, design, finalists))
    return TunedFamily(count, finishing.checked(descent, row(columns, 0)))


def _front(problem: Problem, job: Job, outcome: str) -> list[FrontPoint]:
    """By the ε-constraint method: one limit, which each search moves to a level of its own."""
    side, sign = ("min", 1) if variable(outcome).better is Better.HIGHER else ("max", -1)
    top = max(job.levels)
    limit = Limit.model_validate({side: top, "over": "mean" if problem.scenarios else None})
    problem = replace(problem, held=((outcome, limit),))
    levers, points = Levers(problem.models), []
    known = screened(problem, _FOR_A_FRONT, job.seeds)
    slack = np.zeros((len(job.levels), known.margins.shape[1]))
    slack[:, -2] = sign * (1 - np.array(job.levels) / top)  # the last constraint is no limit
    fronts = improved(Descent.among(problem, known), _FOR_A_FRONT, known, slack)
    for level, found in zip(job.levels, fronts, strict=True):
        if found.violation[0] == 0:
            scores = problem.score(columns := levers.rounded(found.x[:1]))
            value, objective = scores.constraints[-2].value[0], problem.signs * scores.cost[0]
            points.append(FrontPoint(level, float(value), objective.item(), row(columns, 0)))
    return points


def as_seed(target: StudyModels, source: StudyModels, design: Setting) -> Setting:
    """A design of another family, with its price read off at the knots of a free-form one."""
    curve, m = target.free_curves[0], build(source.searched, as_columns(design))[0]
    prices = m.price(curve.q[:, None])[:, 0]
    seed = design | {key: float(prices[k]) for k, key in curve.keys.items()}
    return {key: seed[key] for key in target.levers}

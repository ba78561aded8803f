"""The simple prices that an ordinary study's winner must stand beside, each tuned."""

from fairsurge._errors import SpecError
from fairsurge._spec.sections.families import SIMPLE, Family
from fairsurge._study.families.jobs import Job
from fairsurge._study.families.records import TunedFamily, feasible_specs
from fairsurge._study.families.running import Runner
from fairsurge._study.problem import Problem
from fairsurge._study.records import Winner


def tuned_rivals(problem: Problem, winner: Winner | None, runner: Runner) -> dict[str, TunedFamily]:
    """With several objectives, a rival must match the winner in all but the first."""
    models = problem.models
    held = problem.holding(winner.objectives).held if winner else ()
    listed = models.design.families
    jobs: dict[str, Job] = {}
    rivals: dict[str, TunedFamily] = {}
    for family in [Family(name=name) for name in SIMPLE] if listed is None else listed:
        name = str(family.name)
        try:
            spec = models.of_family(family, winner.levers if winner else {}).spec
            jobs[name] = Job(spec, held=held, is_rival=True)
        except SpecError as error:  # as where the scenarios vary a key of the study's own price
            rivals[name] = TunedFamily(0, None, f"it does not fit this study ({error})")
    if runner.folder:
        runner.folder.require_room(jobs)
    found = runner.run(jobs).items()
    rivals = {name: x for name, x in found if isinstance(x, TunedFamily)} | rivals
    if runner.folder:
        runner.folder.publish(feasible_specs(rivals), runner.done)
    return rivals

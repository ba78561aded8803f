"""The sweeps that state a robust study's scenarios."""

from fairsurge._spec.sections.design import Design
from fairsurge._spec.sections.sweep import Sweep
from fairsurge._spec.spec import Spec

_FRESH_SCENARIOS = 1024


def scenario_sweeps(spec: Spec, design: Design) -> dict[str, Sweep]:
    """The `sweep` to tune on and the `fresh` one to report on, or neither."""
    sweep, fresh = spec.sweep, design.fresh
    if sweep is None:
        overs = {goal.over for goal in design.objective}
        if fresh or (overs | {limit.over for limit in design.limits.values()}) != {None}:
            message = "`over` and `fresh` need scenarios; state them as the spec's `sweep`"
            raise spec.error(("design",), message)
        return {}
    if fresh is None:
        if sweep.sample is None:
            message = "missing; give scenarios to report on, other than the sweep's"
            raise spec.error(("design", "fresh"), message)
        redrawn = {"seed": sweep.sample.seed + 1, "count": _FRESH_SCENARIOS}
        fresh = sweep.model_copy(update={"sample": sweep.sample.model_copy(update=redrawn)})
    elif fresh == sweep or (sweep.sample and fresh.sample == sweep.sample):
        raise spec.error(("design", "fresh"), "repeats the sweep; take another seed")

    return {"sweep": sweep, "fresh": fresh}

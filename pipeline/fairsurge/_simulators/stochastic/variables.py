"""What becomes of each result variable when users come one at a time. This does not load JAX."""

from collections.abc import Iterable

from fairsurge._model.outcomes import EPISODES, OUTCOMES, TRAJECTORIES, integrals
from fairsurge._model.variables import Outcome, Source, Variable

_RECOVERY = Source.RECOVERY, Source.EPISODE_RECOVERY
_OF_THE_MODEL = "alpha_admissible", "episode_start", "episode_end"

DECLARED = OUTCOMES | EPISODES | TRAJECTORIES
# A noisy state never stays within a band, so these are not computed, and are NaN in every run.
UNDEFINED = frozenset(name for name, x in (OUTCOMES | EPISODES).items() if x.source in _RECOVERY)
# These need the burst's cohort to be followed.
FOLLOWED = frozenset(outcome.name for outcome in integrals(Source.WAITS))


def varies_by_run(variable: Variable) -> bool:
    """All do but those that follow from the curves and the demand alone."""
    if not isinstance(variable, Outcome):
        return True
    is_exact = variable.source in (Source.FIXED_POINTS, Source.GUARANTEE)
    return not is_exact and variable.name not in _OF_THE_MODEL


def measured(names: Iterable[str]) -> list[str]:
    """Those of the names for which each run has a value of its own."""
    return [name for name in names if varies_by_run(DECLARED[name]) and name not in UNDEFINED]

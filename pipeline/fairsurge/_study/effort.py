"""How hard a study searches. A model with a long trace costs hundreds of short ones."""

from typing import NamedTuple

from fairsurge._evaluate import length
from fairsurge._spec import Spec

_MOST_SCREENED, _FEWEST_SCREENED = 16_384, 128


class Effort(NamedTuple):
    screen: int  # designs for each batch
    starts: int  # of the refinement, for each batch
    rounds: int  # of the refinement, at most
    tolerance: float  # of the solver, once designs are past the screen
    difference: float  # the step of central differences, as a share of a lever's range


def effort(spec: Spec) -> Effort:
    assert spec.design is not None
    screen, times = spec.design.screen, length(spec)
    if times == 1:
        return Effort(screen or _MOST_SCREENED, 16, 80, 1e-12, 1e-6)
    # A power of 2, at which a Sobol sample is most even.
    affordable = 2 ** int(max(_MOST_SCREENED / times, _FEWEST_SCREENED)).bit_length() // 2
    return Effort(screen or affordable, 4, 48, 1e-9, 1e-4)

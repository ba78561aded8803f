"""A second opinion, for tests and for checking a design before it is announced.

The equations are deliberately written again here, in plain floats and exact fractions. Only the
parameters' raw numbers are read, and no formula is shared with the fluid simulator, the model or
the batched root finder, so that a mistake in either writing shows as a disagreement.
"""

from fairsurge._simulators.reference.equilibria import FixedPoint, fixed_points
from fairsurge._simulators.reference.simulator import Reference
from fairsurge._simulators.reference.solution import solve

__all__ = ["FixedPoint", "Reference", "fixed_points", "solve"]

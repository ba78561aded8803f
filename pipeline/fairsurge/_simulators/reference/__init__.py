"""A second opinion on one model, for tests and for checking a design before it is announced.

The equations are deliberately written again here, in plain floats and exact fractions. Nothing is
shared with the JAX integrator, `_core.model` or the batched root finder, so that a mistake in
either writing shows as a disagreement.
"""

from fairsurge._simulators.reference.exact import FixedPoint, fixed_points
from fairsurge._simulators.reference.solution import solve

__all__ = ["FixedPoint", "fixed_points", "solve"]

"""The Jacobian of one step's equations: linear systems with it, and signs of instability.

Waiting queues act on each other only through one number: q, or on the cap their sum. So the
Jacobian is a diagonal matrix plus one of rank 1, and a solution takes time linear in the classes.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp

from fairsurge._model.arrays import Array, total
from fairsurge._model.equations import Cohort, State
from fairsurge._simulators.fluid.series import Series
from fairsurge._simulators.fluid.solver_state import Variables
from fairsurge._simulators.fluid.system import System


class Jacobian(NamedTuple):
    """The rates of admission and drop-out, and their slopes by that one number."""

    system: System
    a: Array
    a_slope: Array
    f: Array
    f_slope: Array

    @classmethod
    def of(cls, system: System) -> "Jacobian":
        (R, U, q), sliding = system.start.state, system.piece.sliding
        moved = State(
            R=Series.of(R),
            U=Series.from_terms([U, 1.0 * sliding]),
            q=Series.from_terms([q, 1.0 * ~sliding]),
        )
        motion = system.motion(system.arrivals.K_R.term(0), system.arrivals.K_U.term(0), moved)
        return cls(system, *motion.admission.terms(1), *motion.dropout.terms(1))

    def solver(self, shift: Array) -> tuple[Callable[[Variables], Variables], Array]:
        """A solver of (shift·I − J)·x = b, and whether J has a real eigenvalue above the shift."""
        system, a, a_slope, f, f_slope = self
        (R, U, q), cohort, _ = system.start
        piece, per_R, per_U = system.piece, 1 / (shift + a + f), 1 / (shift + a)
        # Written without the differences that cancel in a long step.
        pivot = total(R * per_R * (a * f_slope - a_slope * (shift + f)))
        pivot -= U * per_U * a_slope * shift
        pivot += jnp.where(piece.sliding, 1.0 * piece.flooded, shift + piece.service.slope(q))
        per_pivot = 1 / pivot

        def solve(b: Variables) -> Variables:
            coupling = per_pivot * (b.state.q + a * (total(per_R * b.state.R) + per_U * b.state.U))
            leaving_R, leaving_U = (a_slope + f_slope) * coupling, a_slope * coupling

            def waiting(own: State | Cohort, given: State | Cohort) -> tuple[Array, Array]:
                return per_R * (given.R - leaving_R * own.R), per_U * (given.U - leaving_U * own.U)

            q = jnp.where(piece.sliding, 0.0, coupling)
            state = State(*waiting(system.start.state, b.state), q)
            return Variables(state, cohort and b.cohort and Cohort(*waiting(cohort, b.cohort)))

        return solve, pivot <= 0

    @property
    def oscillation_grows(self) -> Array:
        """Whether q feeds itself faster than the waiting queues damp it: α rises, or μ falls.

        For one waiting queue this is the sign of the trace. Several count by how far each would
        swing with q.
        """
        system, a, a_slope, f, f_slope = self
        R, U, q = system.start.state
        feedback = a_slope * (total(R) + U) - system.piece.service.slope(q)
        pull_R, pull_U = abs(a * (a_slope + f_slope) * R), abs(a * a_slope * U)
        frequency_squared = total(pull_R) + pull_U
        growth_R = pull_R * (feedback - a - f) / (frequency_squared + (a + f) ** 2)
        growth_U = pull_U * (feedback - a) / (frequency_squared + a**2)
        return total(growth_R) + growth_U > 0

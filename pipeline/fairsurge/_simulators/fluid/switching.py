"""When a model changes from the explicit method to the stiff one, and back.

Each method keeps count of roughly how many steps the other would have saved. A change takes the
model out of its lane, so it waits for a good many, and for twice as many the next time.
"""

import jax.numpy as jnp
import numpy as np

from fairsurge._model import equations
from fairsurge._model.arrays import Array, larger, smaller
from fairsurge._model.parameters import Parameters
from fairsurge._simulators.fluid.solver_state import Control

_FIRST_PATIENCE, _MOST_PATIENCE = 128.0, 4096.0
# The explicit method is stable for steps of up to this many of the model's shortest time scales.
_STABLE_STEP = 5.0
# What the stiff method needs to follow a change of demand.
_STIFF_STEPS = 30.0


def first_control(m: Parameters) -> Control:
    """A model that is plainly stiff begins so, which spares it compiling the explicit method."""
    state = equations.State(m.R0, m.U0, m.q0)
    with np.errstate(all="ignore"):
        quickest = equations.shortest_time(equations.regime(m, 0.0, state, m.q0), state)
    stiff = _usual_stretch(m) > 10 * _STIFF_STEPS * _STABLE_STEP * quickest
    none, unbounded = np.zeros(m.size), np.full(m.size, np.inf)
    return Control(unbounded, unbounded, none, stiff, none, none + _FIRST_PATIENCE)


def _usual_stretch(m: Parameters) -> Array:
    """How long the demand stays the same. The calm after it costs nothing, however long."""
    if m.trace is not None:
        return m.trace.times[-1] / len(m.trace.times) + np.zeros(m.size)
    return m.burst_end - m.burst_start if m.pulse_length is None else m.pulse_length


def reviewed(control: Control, stiff: bool, h: Array, left: Array, quickest: Array) -> Control:
    """After a step of h, with the time `left` until the demand changes."""
    if stiff:
        lost = 1 - h / (_STABLE_STEP * quickest)
    else:
        lost = jnp.where((h > quickest) & (left > _STIFF_STEPS * h), 1.0, -0.1)
    regret = larger(control.regret + lost, 0.0)
    change = regret > control.patience
    patience = smaller(2 * control.patience, _MOST_PATIENCE)
    return control._replace(
        stiff=~change if stiff else change,
        regret=jnp.where(change, 0.0, regret),
        patience=jnp.where(change, patience, control.patience),
    )

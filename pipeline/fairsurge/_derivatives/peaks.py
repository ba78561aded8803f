"""The largest q and the most users waiting, with their tangents.

At a turning point, a change of its time does nothing to first order. A peak in a corner, at an
edge or on the cap, has the tangent of the state at that moving corner.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp

from fairsurge._derivatives import search
from fairsurge._derivatives.collocation import Path
from fairsurge._derivatives.step import watched
from fairsurge._model.arrays import Array
from fairsurge._model.parameters import Parameters

NAMES = "peak_queue", "peak_waiting"


class Peaks(NamedTuple):
    value: Array  # (peak,)
    tangent: Array  # (key, peak)

    @classmethod
    def at(cls, m: Parameters, y: Array, dy: Array) -> "Peaks":
        return cls(watched(m, y), jax.vmap(partial(watched, m))(dy))

    def with_turns(self, m: Parameters, path: Path, tangent: Path, reach: Array) -> "Peaks":
        def highest(signal: Path, tangent: Path) -> Peaks:
            theta, is_turn = search.turns(signal)
            values = jnp.where(is_turn & (theta <= reach), signal.at(theta), -jnp.inf)
            return Peaks(values.max(), tangent.at(theta[values.argmax(), None])[:, 0])

        signals = jax.tree.map(partial(watched, m), path)
        tangents = jax.tree.map(jax.vmap(partial(watched, m)), tangent)
        turns = jax.vmap(highest, (0, 1), -1)(signals, tangents)
        turns = turns._replace(value=turns.value.at[0].min(m.cap[0]))
        return self._or(turns, turns.value > self.value)

    def with_end(self, m: Parameters, y: Array, dy: Array, rates: Array) -> "Peaks":
        """On the cap, and in a step of length 0, an equal value has the better tangent."""
        end = Peaks.at(m, y, dy)
        is_tied = (end.value == self.value) & (watched(m, rates) >= 0)
        return self._or(end, (end.value > self.value) | is_tied)

    def _or(self, other: "Peaks", is_higher: Array) -> "Peaks":
        return Peaks._make(jnp.where(is_higher, *pair) for pair in zip(other, self, strict=True))

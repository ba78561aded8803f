"""Curves of many pieces, narrowed before each step to the one piece that it needs.

Looking a piece up is a gather, which cannot be part of the step's SIMD loop. This way that loop
also has the same few inputs however many knots there are.
"""

from typing import Any, NamedTuple

from fairsurge._model.arrays import Array
from fairsurge._model.curve import FEW_PIECES, Curve, Piece
from fairsurge._model.equations import State
from fairsurge._simulators.fluid.solver_state import SolverState, Task


class OnePiece(NamedTuple):
    """Stands in for a curve, for as long as its argument stays within that piece."""

    held: Piece
    end: Array

    def __call__(self, x: Array) -> Array:
        return self.held(x)

    def piece(self, _x: Array) -> Piece:
        return self.held

    def piece_end(self, _x: Array) -> Array:
        return self.end


Narrowed = dict[str, Any]  # a OnePiece for each of the curves of Parameters that has many


def narrowed(task: Task) -> Task:
    """The task without those curves."""
    removed: Narrowed = dict.fromkeys(_long(task))
    return task._replace(m=task.m._replace(**removed))


def pieces(task: Task, now: SolverState) -> list[Narrowed]:
    """Their pieces at the model's state, and at its baseline's."""
    long = _long(task)

    def at(state: State) -> Narrowed:
        x = {name: task.m.price(state.q) if name == "dropout" else state.q for name in long}
        return {name: OnePiece(c.piece(x[name]), c.piece_end(x[name])) for name, c in long.items()}

    states = [now.own.state] if now.burst_free is None else [now.own.state, now.burst_free]
    return [at(state) for state in states]


def _long(task: Task) -> dict[str, Curve]:
    return {name: curve for name, curve in task.m.curves.items() if curve.pieces > FEW_PIECES}

"""What one model of a spec takes in time and in memory, known without running it."""

from math import prod
from typing import NamedTuple

from fairsurge._evaluate import length
from fairsurge._spec import Spec
from fairsurge._spec.build import build
from fairsurge._spec.values import Columns

_NUMBERS_A_BLOCK = 2**22  # 32 MB of curves; building them takes a few times as much
_PIECES_OF_A_SHORT_MODEL = 12


class ModelSize(NamedTuple):
    """A short model has one class, one burst and the paper's curves."""

    classes: int
    knots: float  # times the work of a short model, since the solver stops at every knot
    demand: float  # the same for the changes of demand
    most_at_once: int  # models whose parameters may be held together

    @classmethod
    def of(cls, spec: Spec, columns: Columns) -> "ModelSize":
        """Only the first point is built. The shapes of its curves hold for all, valid or not."""
        curves = build(spec, {key: x[:1] for key, x in columns.items()})[0].curves.values()
        knots = max(sum(curve.pieces for curve in curves) / _PIECES_OF_A_SHORT_MODEL, 1.0)
        numbers = sum(prod(field.shape[:-1]) for curve in curves for field in curve)
        return cls(spec.classes, knots, length(spec), max(_NUMBERS_A_BLOCK // numbers, 1))

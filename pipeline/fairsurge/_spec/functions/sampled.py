"""A user's function on a range: its values, and what is wrong with them."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from fairsurge._readers.messages import shown
from fairsurge._spec.sections.curves import CURVES

_GRID_POINTS = 8193


class Sampled:
    """It raises ValueError for a value that the curve cannot have, beyond the tolerance.

    `x` and `y` hold values all over the range, which every approximation has to match.
    """

    def __init__(
        self,
        function: Callable[[Any], Any],
        curve: str,
        over: tuple[float, float],
        tolerance: float,
    ) -> None:
        self._function, self._takes_arrays = function, True
        self.curve, (self.low, self.high) = curve, over
        self.x = np.linspace(*over, _GRID_POINTS)
        self.y = self._finite(self.x)
        self.largest = float(abs(self.y).max())
        self.allowed = tolerance * self.largest  # the error, in the function's own unit
        self.breaks = [x for x in _own_breaks(function) if self.low < x < self.high]
        self._check()

    def __call__(self, x: np.ndarray) -> np.ndarray:
        y = self._finite(x)
        self._check_sign(x, y)
        return y

    def add(self, x: np.ndarray, y: np.ndarray) -> None:
        self.x, first = np.unique(np.r_[self.x, x], return_index=True)
        self.y = np.r_[self.y, y][first]
        self._check()

    def height(self, x: float, y: float, before: float) -> float:
        """A knot's value, without the rounding errors that the curve's rules would refuse."""
        if self.curve == "service" and x == 0:
            return 0.0
        return float(max(y, before if self.curve == "dropout" else 0.0))

    def place(self, x: float) -> str:
        return f"{CURVES[self.curve].x} = {x:.6g}"

    def _check(self) -> None:
        x, y = self.x, self.y
        self._check_sign(x, y)
        if self.curve == "service" and abs(y[0]) > self.allowed:
            raise ValueError(f"is {y[0]:.6g} at q = 0, but an empty queue serves nobody; make it 0")
        fall = np.maximum.accumulate(y) - y
        if self.curve == "dropout" and fall[low := fall.argmax()] > self.allowed:
            high = y[:low].argmax()
            raise ValueError(
                f"falls from {y[high]:.6g} at {self.place(x[high])} to {y[low]:.6g} at "
                f"{self.place(x[low])}, but drop-out cannot fall as the price rises"
            )

    def _check_sign(self, x: np.ndarray, y: np.ndarray) -> None:
        if y[i := y.argmin()] < -self.allowed:
            raise ValueError(
                f"is {y[i]:.6g} at {self.place(x[i])}, but must not be negative; "
                "cut it off with max(0, ...)"
            )

    def _finite(self, x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            y = self._at_once(x) if self._takes_arrays else None
            if y is None:
                self._takes_arrays, y = False, np.array([self._at(each) for each in x.tolist()])
        if not (finite := np.isfinite(y)).all():
            i = finite.argmin()
            raise ValueError(f"is {y[i]} at {self.place(x[i])}; {self._needed()}")
        return y

    def _at_once(self, x: np.ndarray) -> np.ndarray | None:
        with suppress(Exception):  # a function of single numbers can fail in any way on an array
            y = np.asarray(self._function(x.copy()))
            if y.shape == x.shape and y.dtype.kind in "fiu":
                return y.astype(float)
        return None

    def _at(self, x: float) -> float:
        try:
            y = self._function(x)
        except Exception as error:
            raised = f"{type(error).__name__} ({error})"
            raise ValueError(f"raised {raised} at {self.place(x)}; {self._needed()}") from error
        with suppress(TypeError, ValueError, OverflowError):
            if not isinstance(single := np.asarray(y).item(), str):
                return float(single)
        raise ValueError(f"returned {shown(y)} at {self.place(x)}; it must return one real number")

    def _needed(self) -> str:
        return f"it needs a finite value from {self.low:.6g} to {self.high:.6g}"


def _own_breaks(function: Any) -> list[float]:
    """Where the pieces of a SciPy spline meet. Knots at those places match it exactly."""
    if hasattr(function, "get_knots"):
        breaks = function.get_knots()
    else:
        breaks = getattr(function, "t", getattr(function, "x", None))
    is_spline = isinstance(breaks, np.ndarray) and breaks.dtype.kind in "fiu"
    return np.unique(breaks.astype(float)).tolist() if is_spline else []

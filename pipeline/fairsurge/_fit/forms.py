"""Curves that a spec gives only as a form, and stand-ins for the values that it leaves out."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fairsurge._readers.places import KeyPath, Places, path_text
from fairsurge._spec import limits
from fairsurge._spec.inputs.forms import Data
from fairsurge._spec.sections.base import number
from fairsurge._spec.sections.curves import CURVES

_DEFAULT_DEGREE = 3


def polynomial_alpha(model: Data, q_max: float, is_estimated: bool, places: Places) -> None:
    """Write a polynomial that has no values yet as the points that it goes through."""
    if model.get("alpha") is None and is_estimated:
        model["alpha"] = {"degree": _DEFAULT_DEGREE}
    if not isinstance(alpha := model.get("alpha"), dict):
        return
    if (degree := alpha.get("degree")) is not None:
        if type(degree) is not int or not 0 <= degree <= limits.DEGREE:
            message = f"expected a whole number from 0 to {limits.DEGREE}"
            raise places.error(("model", "alpha", "degree"), message)
        # It takes the place of any form that is inherited.
        model["alpha"] = {"through": np.linspace(0, q_max, degree + 1).round(9).tolist()}
    elif is_estimated and alpha.get("fixed_points") is not None:
        model["alpha"] = {"through": alpha["fixed_points"]}


def fill_gaps(model: Data) -> Iterator[str]:
    """Give a stand-in to each point that has only its position, and yield the keys of those."""
    for path, points in _point_lists(model):
        before = 0.0
        for i, point in enumerate(points):
            if not isinstance(point, list):
                point = points[i] = [point, None]
            if len(point) == 2 and point[1] is None:
                is_origin = path[0] == "service" and i == 0  # an empty queue serves nobody
                point[1] = before if is_origin or path[0] == "dropout" else 1.0
                yield from [path_text((*path, i, 1))] * (not is_origin)
            before = point[-1] if point else before


def _point_lists(model: Data) -> Iterator[tuple[KeyPath, list[Any]]]:
    for name in CURVES:
        curves: dict[KeyPath, Any] = {(name,): model.get(name)}
        if isinstance(model.get(name), list):
            curves = {(name, i): each for i, each in enumerate(model[name])}
        for path, curve in curves.items():
            for form in ("knots", "through") if isinstance(curve, dict) else ():
                if isinstance(curve.get(form), list):
                    yield (*path, form), curve[form]


def number_or(value: Any, default: float) -> float:
    """What is no positive number is refused later, with its line."""
    try:
        return number(value) if number(value) > 0 else default
    except ValueError:
        return default

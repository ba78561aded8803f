"""Whether one design beats another by enough to matter."""

import numpy as np
from numpy.typing import ArrayLike

from fairsurge._model.arrays import Array
from fairsurge._study.constraints import variable
from fairsurge._study.problem import Problem

MIN_GAIN = 1e-3
_LEAST_SHARE = 1e-6  # a share near 0 can double without anyone being better off


def min_gain(problem: Problem) -> float:
    stated = problem.models.design.min_gain
    return MIN_GAIN if stated is None else stated


def meaningful(problem: Problem, values: ArrayLike) -> Array:
    """For each objective, the least change from these values that counts."""
    is_share = [variable(name).units == "1" for name, _ in problem.objectives]
    return np.maximum(min_gain(problem) * np.abs(values), _LEAST_SHARE * np.array(is_share))


def beats(problem: Problem, values: ArrayLike, others: ArrayLike) -> Array:
    """For each objective, whether `values` are better than `others` by a meaningful amount."""
    return problem.signs * np.subtract(others, values) > meaningful(problem, others)

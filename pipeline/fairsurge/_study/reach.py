"""The stretch of queue lengths that a design's scenarios go through."""

import numpy as np

from fairsurge._evaluate import evaluate_columns
from fairsurge._spec.build import build
from fairsurge._study.problem import Problem

_TIMES, _MOST_SCENARIOS = 257, 32


def queue_range(problem: Problem) -> tuple[float, float]:
    """Of the problem's subject. The longest queue is exact, and the shortest is sampled."""
    scenarios, spec = problem.scenarios, problem.subject
    peaks = problem.outcomes({}, ["peak_queue"])["peak_queue"]
    columns = scenarios.columns_at(scenarios.spread(_MOST_SCENARIOS)) if scenarios else {}
    horizon = build(spec, columns)[0].horizon.max()
    # Closer together at first, since a queue may dip while its initial state wears off.
    times = tuple(horizon * np.linspace(0, 1, _TIMES) ** 2)
    q = evaluate_columns(spec.model_copy(update={"trajectories": times}), columns, ())["q"]
    return float(np.fmin.reduce(q, axis=None)), float(np.fmax.reduce(peaks, axis=None))

"""Limit cycles, found as trajectories that return to the same state on a Poincaré section."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy.spatial import KDTree

from fairsurge._analysis.constant_load import starting_from, under_load
from fairsurge._model.arrays import Array
from fairsurge._model.equations import State
from fairsurge._model.parameters import Parameters
from fairsurge._simulators.fluid.simulator import Fluid

_SAMPLES, _MOST_TURNS = 512, 12
# A return must be this close, as a share of the swing. A spiral that closes in more slowly than
# that would take a million turns to shrink.
_CLOSED = 1e-6
_LEAST_SWING = 1e-4  # of the cap: below it, the solver's error can pass for a cycle


@dataclass(frozen=True, eq=False)
class Cycle:
    """A lasting oscillation under a constant load, at equal steps through one period."""

    period: float
    lowest_q: float
    highest_q: float
    R: Annotated[np.ndarray, "time class"]
    U: Annotated[np.ndarray, "time"]
    q: Annotated[np.ndarray, "time"]

    @property
    def start(self) -> State:
        return State(self.R[:1].T, self.U[:1], self.q[:1])

    def holds(self, state: State) -> Array:
        """Whether each state is within 0.1% of the cycle, and close beside its swing."""
        crowd = (self.R.sum(axis=1) + self.U).max()
        scale = np.append(np.full(self.R.shape[1] + 1, crowd), self.highest_q)
        near = min(1e-3, 0.02 * (1 - self.lowest_q / self.highest_q))
        path = np.column_stack([self.R, self.U, self.q]) / scale
        length = np.r_[0, abs(np.diff(path, axis=0)).max(axis=1).cumsum()]
        even = np.arange(0, length[-1], near)
        tree = KDTree(np.column_stack([np.interp(even, length, column) for column in path.T]))
        distance, _ = tree.query(np.vstack(state).T / scale, p=np.inf, distance_upper_bound=near)
        return np.isfinite(distance)


def find_cycle(m: Parameters, K_U: float, window: float, longest: float) -> Cycle | None:
    """The cycle that the single model starts on, if any.

    The time for which it is watched starts at `window`, and is fitted to a few turns.
    """
    while True:
        path = _paths(m, K_U, window, _SAMPLES)[:, 0]
        level = (path[-1].min() + path[-1].max()) / 2
        rising = np.flatnonzero((path[-1, :-1] < level) & (path[-1, 1:] >= level))
        if len(rising) > _MOST_TURNS:
            window = longest = window * 0.5 * _MOST_TURNS / len(rising)
        elif len(rising) < _MOST_TURNS // 3 and 4 * window <= longest:
            window *= 4
        else:
            break
    if len(rising) < 2 or not np.ptp(path[-1]) > _LEAST_SWING * m.cap[0]:
        return None

    step = window / _SAMPLES
    shares, states = _crossings(starting_from(m, path[:, rising]), K_U, step, level)
    swing = np.ptp(path[:-1], axis=1).sum()
    # One period may pass the section several times.
    same = np.flatnonzero(abs(states[:-1, :-1] - states[:-1, -1:]).sum(axis=0) <= _CLOSED * swing)
    if not len(same):
        return None
    times = (rising + shares) * step
    period = float(times[-1] - times[same[-1]])
    *R, U, q = _paths(starting_from(m, states[:, -1:]), K_U, period, _SAMPLES)[:, 0]
    return Cycle(period, float(q.min()), float(q.max()), np.transpose(R), U, q)


def _crossings(m: Parameters, K_U: float, step: float, level: float) -> tuple[Array, Array]:
    """When each start reaches the level, as a share of the step, and its state there."""
    paths, each = _paths(m, K_U, step, _SAMPLES), np.arange(m.size)
    after = np.clip((paths[-1] < level).sum(axis=1), 1, _SAMPLES)
    below, above = paths[:, each, after - 1], paths[:, each, after]
    share = (level - below[-1]) / (above[-1] - below[-1])
    return (after - 1 + share) / _SAMPLES, below + share * (above - below)


def _paths(m: Parameters, K_U: float, duration: float, steps: int) -> Array:
    """(R_1 … R_n, U, q; start; time), at the default tolerance whatever the spec's is."""
    times = np.linspace(0, duration, steps + 1)
    found = Fluid().trajectories(under_load(m, K_U, 0, duration), times)
    return np.concatenate([np.moveaxis(found["R"], -1, 0), [found["U"], found["q"]]])

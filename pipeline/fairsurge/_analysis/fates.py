"""Where states end up under a constant load: at a fixed point, on a cycle, or running away."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fairsurge._analysis.constant_load import starting_at, starting_from, under_load
from fairsurge._analysis.cycles import Cycle, find_cycle
from fairsurge._analysis.local_stability import FixedPoint
from fairsurge._analysis.runaway import runs_away
from fairsurge._equilibria.balance import balance_curve
from fairsurge._equilibria.kinks import kinks
from fairsurge._model import equations
from fairsurge._model.arrays import Array
from fairsurge._model.equations import State
from fairsurge._model.parameters import Parameters
from fairsurge._simulators.fluid.simulator import Fluid
from fairsurge._simulators.fluid.task import MAX_STEPS

# A fate is an index into the fixed points and then the cycles, or one of these.
RUNAWAY, UNDECIDED = -2, -1
_ROUNDS = 12  # each twice as long as the last
# Steps do not lengthen while a state oscillates, so then all starts share a budget in each round.
_STEPS_A_ROUND, _LEAST_STEPS, _MOST_STEPS = 1_000_000, 1000, 10_000


@dataclass
class Attractors:
    """Those of the single model `m` under the load K_U. Cycles are added as starts reach them."""

    m: Parameters
    K_U: float
    points: list[FixedPoint]
    fluid: Fluid
    cycles: list[Cycle] = field(default_factory=list)

    @cached_property
    def may_oscillate(self) -> bool:
        return bool(balance_curve(self.m).may_oscillate[0])

    @cached_property
    def home(self) -> int | None:
        """The fate that counts as a recovery: the lowest stable fixed point below the cap."""
        return next(
            (k for k, x in enumerate(self.points) if x.stable and x.q < self.m.cap[0]), None
        )

    @property
    def labels(self) -> list[str]:
        """What each fate is called."""
        return [
            *(f"settles at q = {point.q:.6g}" for point in self.points),
            *(f"oscillates, q = {x.lowest_q:.4g} to {x.highest_q:.4g}" for x in self.cycles),
            "runs away",
            "undecided",
        ]

    def look_for_cycles(self) -> None:
        """From beside each unstable point, from the model's own start, and from empty and full."""
        if not self.may_oscillate:
            return
        m, crowd = self.m, 2 * max([self.m.cap[0], *(x.R.sum() + x.U for x in self.points)])
        own, full = np.r_[m.R0[:, 0], m.U0, m.q0], np.r_[np.full(len(m.K_R), crowd), 0, m.cap]
        beside = [
            np.r_[x.R, x.U, min(x.q * shift, m.cap[0])]
            for x in self.points
            for shift in (0.98, 1.02)
            if not x.stable
        ]
        self.fates(starting_from(m, np.column_stack([*beside, own, 0 * own, full])))

    def fates(self, starts: Parameters) -> Array:
        """Where each of a batch of copies of the model ends, from its own initial state."""
        fate, pending = np.full(starts.size, UNDECIDED), np.arange(starts.size)
        durations = self._durations()
        for turn, duration in enumerate(durations):
            fluid = self.solver(starts.size)
            state, ok = fluid.final_state(under_load(starts, self.K_U, 0, duration))
            starts, pending = starting_at(starts, state).take(ok), pending[ok]
            found = self._reached(starts)
            if self.may_oscillate and len(left := np.flatnonzero(found == UNDECIDED)):
                # Another start each time, so that one that never closes cannot hide a cycle.
                start = starts.take(left[[int(turn * 0.618 % 1 * len(left))]])
                self._follow(start, min(8 * durations[0], 4 * duration), 4 * duration)
                found = self._reached(starts)
            fate[pending] = found
            starts, pending = starts.take(found == UNDECIDED), pending[found == UNDECIDED]
            if not len(pending):
                break
        return fate

    def _durations(self) -> Array:
        """Beside a Hopf bifurcation a point attracts slowly, so rounds start at its turns' pace."""
        slowest = settling_time(self.m, self.points)
        turning = (abs(point.eigenvalues[0, 1]) for point in self.points if self.may_oscillate)
        earlier = int(np.clip(np.log2(1 + slowest * max(turning, default=0)), 0, 30))
        return 4 * slowest * 2.0 ** np.arange(-earlier, _ROUNDS)

    def solver(self, count: int) -> Fluid:
        """The one for that many runs at once."""
        if not self.may_oscillate:
            return self.fluid
        # Each kink that a swing passes costs a step.
        share = min(max(_STEPS_A_ROUND // count, _LEAST_STEPS), _MOST_STEPS)
        share += 20 * len(kinks(self.m))
        return replace(self.fluid, max_steps=min(share, self.fluid.max_steps or MAX_STEPS))

    def _follow(self, start: Parameters, window: float, longest: float) -> None:
        cycle = find_cycle(start, self.K_U, window, longest)
        if cycle and not any(known.holds(cycle.start)[0] for known in self.cycles):
            self.cycles.append(cycle)

    def _reached(self, starts: Parameters) -> Array:
        state = State(starts.R0, starts.U0, starts.q0)
        found = np.where(runs_away(self.m, self.K_U, state), RUNAWAY, UNDECIDED)
        for index, cycle in enumerate(self.cycles, start=len(self.points)):
            found[cycle.holds(state)] = index
        for index, point in enumerate(self.points):
            if point.stable:
                found[self._is_at(point, state)] = index
        return found

    def _is_at(self, point: FixedPoint, state: State) -> Array:
        """Whether the state is near `point`, and far nearer than any other fixed point is."""
        size = max(point.q, 1e-3 * self.m.cap[0])
        gaps = [abs(other.q - point.q) / size for other in self.points if other is not point]
        near = min([1e-3, *(0.1 * gap for gap in gaps)])
        waiting = abs(state.R - point.R[:, None]).sum(axis=0) + abs(state.U - point.U)
        crowd = point.R.sum() + point.U or size
        return (abs(state.q - point.q) <= near * size) & (waiting <= near * crowd)


def settling_time(m: Parameters, points: list[FixedPoint]) -> float:
    """The time constant of the slowest stable fixed point, else that of admission or service."""
    rates = [abs(point.eigenvalues[0, 0]) for point in points if point.stable]
    (q_c,), (mu_star,) = equations.full_service(m)
    rate = min(rates, default=abs(m.alpha(np.zeros(1))[0]))
    return 1 / rate if rate else q_c / mu_star

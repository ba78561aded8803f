"""The Markov chain as a simulator: from a batch of models to the results of each of their runs."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import partial

import jax
import numpy as np

from fairsurge import _progress
from fairsurge._equilibria.balance import balance_curve
from fairsurge._equilibria.fixed_points import fixed_points
from fairsurge._equilibria.outcomes import fixed_point_outcomes
from fairsurge._model.arrays import Array, PerModel
from fairsurge._model.equations import State
from fairsurge._model.outcomes import EPISODES, OUTCOMES, TRAJECTORIES, USUAL
from fairsurge._model.parameters import Parameters
from fairsurge._model.variables import Source, Status
from fairsurge._simulators.fluid import episodes
from fairsurge._simulators.interface import Results, Simulator, joined
from fairsurge._simulators.stochastic import effort, measures, task
from fairsurge._simulators.stochastic.advance import advance
from fairsurge._simulators.stochastic.passes import LANES_A_CALL
from fairsurge._simulators.stochastic.state import Census, Mode
from fairsurge._simulators.stochastic.variables import DECLARED, FOLLOWED, measured
from fairsurge._simulators.xla import kernels

_BATCH, _CENSUSES_AT_ONCE = 16_384, 2**21


class OnePass(Simulator):
    """A simulator whose `results` yields outcomes and trajectories together."""

    def outcomes(
        self, m: Parameters, names: Collection[str] = USUAL, points: PerModel | None = None
    ) -> Results:
        return self.results(m, names, None, points)

    def trajectories(self, m: Parameters, times: Array, points: PerModel | None = None) -> Results:
        results = self.results(m, (), times, points)
        return {name: results[name] for name in TRAJECTORIES}


@dataclass(frozen=True)
class Chain(OnePass):
    """Results that vary by run are (model, run, ...). The rest, and the status, are per model.

    A run's random numbers follow from the seed and its number alone, so all models share them.
    """

    runs: range
    scale: float = 1.0
    seed: int = 0

    def results(
        self, m: Parameters, names: Collection[str], times: Array | None, points: PerModel | None
    ) -> Results:
        wanted = [*names, *(() if times is None else TRAJECTORIES)]
        times = np.asarray(() if times is None else times, float)
        results, rest = _of_the_model(m, names)
        sizes = {"user_class": len(m.K_R), "time": len(times)}
        if "episode_start" in results:
            sizes["episode"] = results["episode_start"].shape[1]
        for name in set(wanted) - set(results):
            inner = (sizes[dim] for dim in DECLARED[name].dims)
            results[name] = np.full((m.size, len(self.runs), *inner), np.nan)

        def report(done: int, more: int, share: float) -> None:
            _progress.report(lambda: (done + share * more) / (m.size * len(self.runs)))

        _progress.begin("runs")
        failed, done, counted = ~effort.is_resolved(m, self.scale), 0, measured(wanted)
        at_once = int(np.clip(_CENSUSES_AT_ONCE // (len(times) + 3), 1, LANES_A_CALL))
        for mode, model, run in self._lanes(m, ~failed, at_once) if counted else ():
            some = m.take(model), State._make(x[..., model] for x in rest)
            on_progress = partial(report, done, len(run))
            found, overflowed = self._run(mode, *some, run, counted, times, on_progress)
            for name in counted:
                results[name][model, run] = found[name]
            failed[model[overflowed]], done = True, done + len(run)
        for name in counted:
            results[name][failed] = np.nan
        status = np.where(failed, Status.SOLVER_FAILURE, Status.COMPUTED).astype("int8")
        return {name: results[name] for name in wanted} | {"status": status}

    def backend(self) -> str:
        return f"Markov chain, {kernels.describe()}"

    def _lanes(
        self, m: Parameters, chosen: PerModel, at_once: int
    ) -> Iterator[tuple[Mode, Array, Array]]:
        """Each run of each chosen model, as the model's index and the run's place in `runs`."""
        for mode, all_models in task.by_mode(m):
            models = all_models[chosen[all_models]]
            count = len(models) * len(self.runs)
            for first in range(0, count, at_once):
                place, run = np.divmod(
                    np.arange(first, min(first + at_once, count)), len(self.runs)
                )
                yield mode, models[place], run

    def _run(
        self,
        mode: Mode,
        m: Parameters,
        rest: State,
        run: Array,
        names: Collection[str],
        times: Array,
        on_progress: Callable[[float], None],
    ) -> tuple[Results, Array]:
        """One run of each model, and whether its rates overflowed."""
        by_episode = any("episode" in name for name in names)
        spans = episodes.find(m) if by_episode else episodes.Episodes(*np.empty((2, 0, m.size)))
        shown = np.minimum(times[:, None], m.horizon)
        stops = np.vstack([m.burst_start, m.burst_end, m.horizon, *spans, shown])
        order = np.argsort(stops, axis=0, kind="stable")
        places = np.argsort(order, axis=0, kind="stable")

        numbers = self.runs.start + self.runs.step * run
        prepared = task.prepare(m, mode, rest, self.scale, self.seed, numbers)
        lane = task.start(prepared, mode, with_waits=bool(FOLLOWED & set(names)))
        events = float(effort.events(m, self.scale).max())
        ascending = np.take_along_axis(stops, order, axis=0)
        end, censuses = advance(mode, prepared, lane, ascending, events, on_progress)

        def at(rows: slice) -> Census:
            if (places == places[:, :1]).all():  # the usual case, which is far quicker
                return jax.tree.map(lambda x: x[..., places[rows, 0], :], censuses)
            return jax.tree.map(lambda x: x[..., places[rows], np.arange(m.size)], censuses)

        first_time = len(stops) - len(times)
        found = measures.outcomes(m, self.scale, end.seen, at(slice(3)))
        if by_episode:
            found |= measures.of_episodes(m, self.scale, spans, at(slice(3, first_time)))
        if len(times):
            found |= measures.trajectories(m, self.scale, times, at(slice(first_time, None)))
        return found, ~np.isfinite(end.own.clocks).all(axis=0)


def _of_the_model(m: Parameters, names: Collection[str]) -> tuple[Results, State]:
    """The outcomes that no run has a part in, and the calm fixed point."""
    parts, states = [], []
    for some in m.batches(_BATCH):
        balance = balance_curve(some)
        calm = fixed_points(some, 0.0, balance)
        parts.append({"alpha_admissible": balance.shape.admissible})
        if any(x.source is Source.FIXED_POINTS for name, x in OUTCOMES.items() if name in names):
            parts[-1] |= fixed_point_outcomes(calm, fixed_points(some, some.K_U, balance))
        states.append(calm.resting_state(some))
    results = {name: x.astype(OUTCOMES[name].dtype) for name, x in joined(parts).items()}
    if set(names) & set(EPISODES):
        spans = episodes.find(m)
        start, end = (np.where(spans.exists, t, np.nan).T for t in spans)
        results |= {"episode_start": start, "episode_end": end}
    return results, State._make(np.concatenate(each, -1) for each in zip(*states, strict=True))

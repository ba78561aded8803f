"""One model's outcomes, as `fairsurge simulate` stores and tells them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fairsurge import _progress, _text
from fairsurge._errors import FairsurgeError
from fairsurge._evaluate import evaluate_single, runs_of
from fairsurge._model.outcomes import EPISODES, LOADS, OUTCOMES
from fairsurge._model.variables import Status
from fairsurge._notes import ends_in_the_burst, notes
from fairsurge._population import announce
from fairsurge._spec import Spec


@dataclass(frozen=True)
class SingleRun:
    spec: Spec
    outcomes: Mapping[str, object]  # a number, a list over the classes, or either for each load
    episodes: Mapping[str, list[float]]

    def as_json(self) -> dict[str, object]:
        return {**self.outcomes, **self.episodes}

    def summary(self) -> str:
        return "\n".join(self._lines())

    def _lines(self) -> Iterator[str]:
        several = len(self.episodes.get("episode_start", ())) > 1
        shown = [name for name in self.outcomes if several or "episode" not in name]
        width = max(map(len, shown))
        for name in shown:
            # Lists would push the descriptions out of line, and their names say enough.
            about = "" if OUTCOMES[name].dims else OUTCOMES[name].long_name
            yield f"{name:<{width}}  {_text.text(self.outcomes[name]):<11}  {about}".rstrip()
        if several:
            yield from _text.episodes(self.episodes)
        if self.outcomes["bounce_back_time"] == np.inf and not ends_in_the_burst(self.spec):
            yield "\nNot calm at the horizon. `fairsurge analyze` tells whether it would be later."
        yield from map(_text.paragraph, notes(self.spec))


def run_single(spec: Spec, out: Path | None = None) -> SingleRun:
    """Run the spec's model. With `out`, its outcomes and trajectories are stored there too."""
    return single_run_of(spec, results_of(spec, out))


def single_run_of(spec: Spec, results: Mapping[str, np.ndarray]) -> SingleRun:
    if results["status"] != Status.COMPUTED:
        raise FairsurgeError(
            "the solver could not finish this model. If its queues oscillate for long, allow more "
            "steps with --set solver.max_steps=N. Otherwise check for values that overflow"
        )
    return SingleRun(
        spec.model_copy(update={"sweep": None}),
        {name: listed(name, results) for name in OUTCOMES if name in results},
        {name: results[name].tolist() for name in EPISODES if name in results},
    )


def results_of(spec: Spec, out: Path | None) -> dict[str, np.ndarray]:
    if out:
        return _stored(spec, out)
    spec = spec.model_copy(update={"trajectories": None})
    announce(spec, {})
    with _progress.display():
        return evaluate_single(spec, runs_of(spec))


def _stored(spec: Spec, out: Path) -> dict[str, np.ndarray]:
    # Imported here, so that a run without a store does not wait for xarray.
    from fairsurge._simulate import simulate
    from fairsurge._storage import save

    dataset = simulate(spec)
    save(dataset, out)
    return {str(name): array.values for name, array in dataset.data_vars.items()}


def listed(name: str, results: Mapping[str, np.ndarray]) -> object:
    """The outcome with its loads named, and with only the fixed points that exist."""
    values, dims = results[name].tolist(), (OUTCOMES | EPISODES)[name].dims
    if "fixed_point" in dims:
        counts = results["fixed_point_count"]
        values = [row[:count] for row, count in zip(values, counts, strict=True)]
    return dict(zip(LOADS, values, strict=True)) if dims[:1] == ("load",) else values

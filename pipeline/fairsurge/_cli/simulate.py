"""`fairsurge simulate`: one model's outcomes."""

import argparse
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from fairsurge import _progress, _text
from fairsurge._cli.common import Subparsers, add_spec_arguments, load_spec, print_json
from fairsurge._errors import FairsurgeError

if TYPE_CHECKING:
    from fairsurge._spec import Spec


def add_parser(subparsers: Subparsers) -> None:
    summary = "run one model and print its outcomes"
    parser = subparsers.add_parser("simulate", help=summary, description=summary)
    add_spec_arguments(parser)
    parser.add_argument("--out", metavar="X.zarr", help="also store outcomes and trajectories")


def run(args: argparse.Namespace) -> int:
    spec = load_spec(args)

    from fairsurge._model.outcomes import EPISODES, OUTCOMES
    from fairsurge._model.variables import Status

    if args.out:
        from fairsurge._simulate import simulate
        from fairsurge._storage import save

        dataset = simulate(spec)
        save(dataset, args.out)
        results = {str(name): array.values for name, array in dataset.data_vars.items()}
    else:
        from fairsurge._evaluate import evaluate_single

        with _progress.display():
            results = evaluate_single(spec.model_copy(update={"trajectories": None}))

    if results["status"] != Status.COMPUTED:
        raise FairsurgeError(
            "the solver could not finish this model. If its queues oscillate for long, allow more "
            "steps with --set solver.max_steps=N. Otherwise check for values that overflow"
        )
    outcomes = _by_load({name: results[name].tolist() for name in OUTCOMES if name in results})
    episodes = {name: results[name].tolist() for name in EPISODES if name in results}
    if args.json:
        print_json(outcomes | episodes)
    else:
        alone = spec.model_copy(update={"sweep": None})
        print("\n".join(_lines(alone, outcomes, episodes)))
    return 0


def _by_load(outcomes: dict[str, Any]) -> dict[str, Any]:
    """Name the loads, and list only the fixed points that exist."""
    from fairsurge._model.outcomes import LOADS, OUTCOMES

    named = dict(outcomes)
    for name, values in outcomes.items():
        dims = OUTCOMES[name].dims
        if "fixed_point" in dims:
            counts = outcomes["fixed_point_count"]
            values = [row[:count] for row, count in zip(values, counts, strict=True)]
        if dims[:1] == ("load",):
            named[name] = dict(zip(LOADS, values, strict=True))
    return named


def _lines(spec: "Spec", outcomes: dict[str, Any], episodes: dict[str, Any]) -> Iterator[str]:
    from fairsurge._model.outcomes import OUTCOMES
    from fairsurge._notes import ends_in_the_burst, notes

    several = len(episodes.get("episode_start", ())) > 1
    shown = [name for name in outcomes if several or "episode" not in name]
    width = max(map(len, shown))
    for name in shown:
        # Lists would push the descriptions out of line, and their names say enough.
        about = "" if OUTCOMES[name].dims else OUTCOMES[name].long_name
        yield f"{name:<{width}}  {_text.text(outcomes[name]):<11}  {about}".rstrip()
    if several:
        yield from _text.episodes(episodes)
    if outcomes["bounce_back_time"] == float("inf") and not ends_in_the_burst(spec):
        yield "\nNot calm at the horizon. `fairsurge analyze` tells whether it would be later."
    yield from map(_text.paragraph, notes(spec))

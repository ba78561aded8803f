"""`fairsurge simulate`: one model's outcomes."""

import argparse
from typing import Any

from fairsurge._cli.common import Subparsers, add_spec_arguments, load_spec, print_json
from fairsurge._errors import FairsurgeError


def add_parser(subparsers: Subparsers) -> None:
    summary = "run one model and print its outcomes"
    parser = subparsers.add_parser("simulate", help=summary, description=summary)
    add_spec_arguments(parser)
    parser.add_argument("--out", metavar="X.zarr", help="also store outcomes and trajectories")


def run(args: argparse.Namespace) -> int:
    spec = load_spec(args)

    from fairsurge._core.build import single
    from fairsurge._core.outcomes import OUTCOMES, Status

    single(spec)  # says which rule an impossible model breaks
    if args.out:
        from fairsurge._simulate import simulate
        from fairsurge._store import save

        dataset = simulate(spec)
        save(dataset, args.out)
        results = {str(name): array.values for name, array in dataset.data_vars.items()}
    else:
        from fairsurge._evaluate import evaluate_columns

        batch = evaluate_columns(spec.model_copy(update={"trajectories": None}), {})
        results = {name: values[0] for name, values in batch.items()}

    if results["status"] != Status.COMPUTED:
        raise FairsurgeError(
            "the solver could not finish this model. If it is stiff or its horizon is long, "
            "allow more steps with --set solver.max_steps=N"
        )
    outcomes = _by_load({name: results[name].tolist() for name in OUTCOMES if name in results})
    if args.json:
        print_json(outcomes)
    else:
        _print_table(outcomes)
    return 0


def _by_load(outcomes: dict[str, Any]) -> dict[str, Any]:
    """Name the loads, and list only the fixed points that exist."""
    from fairsurge._core.outcomes import LOADS, OUTCOMES

    named = dict(outcomes)
    for name, values in outcomes.items():
        dims = OUTCOMES[name].dims
        if "fixed_point" in dims:
            counts = outcomes["fixed_point_count"]
            values = [row[:count] for row, count in zip(values, counts, strict=True)]
        if dims[:1] == ("load",):
            named[name] = dict(zip(LOADS, values, strict=True))
    return named


def _print_table(outcomes: dict[str, Any]) -> None:
    from fairsurge._core.outcomes import OUTCOMES

    width = max(map(len, outcomes))
    for name, value in outcomes.items():
        # Lists would push the descriptions out of line, and their names say enough.
        about = "" if OUTCOMES[name].dims else OUTCOMES[name].long_name
        print(f"{name:<{width}}  {_text(value):<10}  {about}".rstrip())
    if outcomes["bounce_back_time"] == float("inf"):
        print("\nNot calm at the horizon. `fairsurge analyze` tells whether it would be later.")


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{load}: {_text(item)}" for load, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(_text, value)) or "none"
    return f"{value:.6g}"

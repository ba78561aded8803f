"""Arguments and output that the commands share."""

import argparse
import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fairsurge._json import standard

if TYPE_CHECKING:
    from rich.console import Console

    from fairsurge._spec import Spec

Subparsers = Any  # argparse has no public name for what add_subparsers returns


def add_spec_arguments(parser: argparse.ArgumentParser) -> None:
    """SPEC, --set and --json."""
    parser.add_argument("spec", metavar="SPEC", help="a YAML spec")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        dest="overrides",
        metavar="KEY=VALUE",
        help="override a model key (q_m=50) or a section's (solver.tolerance=1e-9); repeatable",
    )
    add_json_argument(parser)


def add_json_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print standard JSON alone on stdout")


def file_ending(suffix: str) -> Callable[[str], Path]:
    """The type of an output file's argument, so that a slip of the hand cannot replace a spec."""

    def checked(name: str) -> Path:
        if Path(name).suffix.lower() != suffix:
            raise argparse.ArgumentTypeError(f"expected a name that ends in {suffix}, got {name}")
        return Path(name)

    return checked


def load_spec(args: argparse.Namespace) -> "Spec":
    from fairsurge._spec import load

    return load(args.spec, args.overrides)


def print_json(value: Any) -> None:
    """Standard JSON has neither infinity nor NaN, so both are printed as null."""
    print(json.dumps(standard(value), indent=2, allow_nan=False))


def console(stderr: bool = False) -> "Console":
    """A console that reads no markup into what it prints: keys such as K_R[0] look like it."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)

"""Arguments and output that the commands share."""

import argparse
import atexit
import gc
import json
import signal
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fairsurge._errors import SpecError
from fairsurge._json import standard
from fairsurge._paths import local_path

if TYPE_CHECKING:
    from fairsurge._spec import Spec

Subparsers = Any  # argparse has no public name for what add_subparsers returns


def add_spec_arguments(parser: argparse.ArgumentParser) -> None:
    """SPEC, --set and --json."""
    parser.add_argument("spec", metavar="SPEC", type=path_argument, help="a YAML spec")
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


def add_cluster_arguments(parser: argparse.ArgumentParser, by_default: str) -> None:
    """--workers, --scheduler and --cluster."""
    add = parser.add_argument_group("where to run").add_mutually_exclusive_group().add_argument
    add("--workers", type=count, metavar="N", help=f"local workers (default: {by_default})")
    add("--scheduler", metavar="ADDRESS", help="a running Dask scheduler")
    add("--cluster", metavar="FILE", help="a cluster file (default: $FAIRSURGE_CLUSTER)")


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number of at least 1, got {text!r}")
    return int(text)


def path_argument(text: str) -> Path:
    """The type of every path argument. A command stays in its folder, and prints what was typed."""
    try:
        return local_path(text, keep_relative=True)
    except SpecError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def file_ending(suffix: str) -> Callable[[str], Path]:
    """The type of an output file's argument, so that a slip of the hand cannot replace a spec."""

    def checked(name: str) -> Path:
        if Path(name).suffix.lower() != suffix:
            raise argparse.ArgumentTypeError(f"expected a name that ends in {suffix}, got {name}")
        return path_argument(name)

    return checked


def load_spec(args: argparse.Namespace) -> "Spec":
    from fairsurge._spec import load

    return load(args.spec, args.overrides)


def print_json(value: Any) -> None:
    """Standard JSON has neither infinity nor NaN, so both are printed as null."""
    print(json.dumps(standard(value), indent=2, allow_nan=False))


def print_result(
    args: argparse.Namespace, data: Mapping[str, object], words: Callable[[], str]
) -> None:
    """The data with --json, and else the words."""
    if args.json:
        print_json(data)
    else:
        print(words())


@contextmanager
def owning_workers() -> Iterator[None]:
    """Treat SIGTERM as Ctrl-C, so that a cancelled run cancels its own worker jobs."""
    atexit.register(gc.freeze)  # spares the exit a search of Dask's objects for garbage
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)

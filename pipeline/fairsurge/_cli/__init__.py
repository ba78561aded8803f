"""The command line. It only parses and prints.

A command is a module with `add_parser(subparsers)` and `run(args) -> int`. It imports the
numerical libraries inside `run`, once its spec is loaded, so that help and refusals come at once.
"""

import argparse
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

from fairsurge._errors import FairsurgeError, SpecError
from fairsurge._version import PURPOSE, VERSION

COMMANDS = [
    "simulate",
    "sweep",
    "optimize",
    "compare",
    "analyze",
    "fit",
    "sbatch",
    "sensitivity",
    "plot",
    "report",
    "init",
    "fingerprint",
]


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status: 0 done, 2 bad input, 1 anything else."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # not every terminal has α
    gc.set_threshold(50_000)  # the imports to come make many objects and no garbage
    args, unknown = (parser := _parser()).parse_known_args(argv)
    if unknown:
        hint = "; write --set KEY=VALUE" * ("--set" in (sys.argv if argv is None else argv))
        parser.error(f"unrecognized arguments: {' '.join(unknown)}{hint}")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status: int = args.run(args)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (FairsurgeError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, SpecError) else 1
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr, flush=True)
        if argv is None:
            # XLA may still be compiling in a thread. An orderly exit would wait for it, and crash.
            with suppress(OSError):
                sys.stdout.flush()
            os._exit(1)
        return 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="fairsurge", description=PURPOSE)
    parser.add_argument("--version", action="version", version=f"%(prog)s {VERSION}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        command = import_module(f"{__name__}.{name}")
        before = set(subparsers.choices)
        command.add_parser(subparsers)
        for added in set(subparsers.choices) - before:
            subparsers.choices[added].set_defaults(run=command.run)
    return parser


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)

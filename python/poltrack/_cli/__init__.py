# SPDX-License-Identifier: GPL-3.0-or-later
"""The `poltrack` command."""

import argparse
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext

from .._output import to_json
from . import companion, info, recover, simulate, sweep
from .options import Parser


@contextmanager
def _stdout_reserved() -> Iterator[None]:
    """GNU Radio may log to standard output, which would spoil the JSON."""
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 for success, 1 for a signal that did not lock, 2 for bad input."""
    parser = Parser(
        prog="poltrack", description="Blind polarization and phase tracking for coherent receivers."
    )
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for module in (simulate, sweep, info, recover, companion):
        module.register(commands)
    options: argparse.Namespace = parser.parse_args(arguments)
    try:
        with _stdout_reserved() if getattr(options, "json", False) else nullcontext():
            outcome = options.run(options)
    except (ValueError, OSError) as error:
        print(f"poltrack: {error}", file=sys.stderr)
        return 2
    except ModuleNotFoundError as error:
        print(
            f"poltrack: this needs the Python package {error.name}; install it with apt or pip",
            file=sys.stderr,
        )
        return 2
    except KeyboardInterrupt:
        print("poltrack: interrupted", file=sys.stderr)
        return 130
    print(to_json(outcome.result) if options.json else outcome.text)
    if outcome.failure:
        print(f"poltrack: {outcome.failure}", file=sys.stderr)
    return 1 if outcome.failure else 0

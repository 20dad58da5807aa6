# SPDX-License-Identifier: GPL-3.0-or-later
"""The `poltrack` command."""

import argparse
import sys
from collections.abc import Sequence

from .._output import to_json
from . import companion, recover, simulate, sweep
from .options import Parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 for success, 1 for a signal that did not lock, 2 for bad input."""
    parser = Parser(
        prog="poltrack", description="Blind polarization and phase tracking for coherent receivers."
    )
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for module in (simulate, sweep, recover, companion):
        module.register(commands)
    options: argparse.Namespace = parser.parse_args(arguments)
    try:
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

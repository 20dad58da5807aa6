# SPDX-License-Identifier: GPL-3.0-or-later
"""`poltrack sweep` and `poltrack reproduce`."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from .._link import RECEIVERS
from .._output import WriteError
from .._sweep import sweep
from .._sweep.plan import QUANTITIES
from .._units import parse_quantity
from .options import (
    CHANNEL_FLAGS,
    Outcome,
    add_channel_flags,
    add_command,
    channel_settings,
    count,
    table,
)

MOST_VALUES = 10_000


def register(commands: Any) -> None:
    parser = add_command(
        commands, "sweep", "Measure SER against one quantity, or a tolerance.", run_sweep
    )
    parser.add_argument(
        "--over",
        required=True,
        type=lambda name: name.replace("-", "_"),
        metavar="QUANTITY",
        help=f"{', '.join(QUANTITIES)}, or an argument of a receiver",
    )
    parser.add_argument(
        "--values",
        nargs="+",
        default=[],
        metavar="V",
        help="numbers such as 1e5 or 100kHz, FIRST:LAST:COUNT or FIRST:LAST:COUNT:log; "
        "for symbol_index, the last index",
    )
    parser.add_argument(
        "--tolerance",
        action="store_true",
        help="search the largest value that costs 1 dB at SER 1e-3",
    )
    parser.add_argument(
        "--format", nargs="+", default=["pm-16qam"], metavar="F", help="default: pm-16qam"
    )
    parser.add_argument(
        "--receiver",
        nargs="+",
        default=["tracker"],
        metavar="R",
        help=f"{', '.join(RECEIVERS)}; arguments as in kabsch:block_size=16 (default: tracker)",
    )
    parser.add_argument(
        "--errors",
        type=count,
        default=1000,
        metavar="N",
        help="that end a point (default: %(default)s)",
    )
    parser.add_argument(
        "--max-symbols",
        type=count,
        default=10**8,
        metavar="N",
        help="that end a point otherwise (default: 1e8)",
    )
    parser.add_argument(
        "--realizations",
        type=count,
        default=1000,
        metavar="N",
        help="for symbol_index (default: %(default)s)",
    )
    parser.add_argument(
        "--blind", action="store_true", help="start blind, not from the true channel"
    )
    parser.add_argument("--no-differential", action="store_true", help="no differential coding")
    add_running_flags(parser, output_required=False)
    add_channel_flags(parser)

    parser = add_command(
        commands, "reproduce", "Measure the paper's table and figures again.", run_reproduce
    )
    parser.add_argument("--quick", action="store_true", help="a coarse version")
    parser.add_argument(
        "--realizations",
        type=count,
        metavar="N",
        help="for each convergence curve (default: 10000; the paper has 400000)",
    )
    add_running_flags(parser, output_required=True)


def add_running_flags(parser: argparse.ArgumentParser, output_required: bool) -> None:
    parser.add_argument(
        "--output",
        type=Path,
        required=output_required,
        metavar="DIR",
        help="for results and plots; unfinished work there is resumed",
    )
    parser.add_argument("--seed", type=count, default=0)
    parser.add_argument(
        "--workers", type=count, metavar="N", help="local threads (default: all cores)"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="work on a Dask cluster instead")


def values(text: str, unit: str) -> list[float]:
    match text.split(":"):
        case [listed]:
            return [parse_quantity(value, unit) for value in listed.split(",")]
        case [first, last, number, *scale] if scale in ([], ["log"]) and number.isdecimal():
            ends = parse_quantity(first, unit), parse_quantity(last, unit)
            if 0 < int(number) <= MOST_VALUES and (not scale or ends[0] * ends[1] > 0):
                spaced = (np.geomspace if scale else np.linspace)(ends[0], ends[1], int(number))
                return [float(f"{value:.12g}") for value in spaced]
    raise ValueError(
        f"--values {text} must be numbers, or FIRST:LAST:COUNT with a count up to {MOST_VALUES}, "
        "or that with :log and ends of one sign"
    )


def run_sweep(options: argparse.Namespace) -> Outcome:
    passed = (
        "tolerance",
        "errors",
        "max_symbols",
        "realizations",
        "blind",
        "seed",
        "output",
        "workers",
        "scheduler",
    )
    unit = CHANNEL_FLAGS[options.over][0] if options.over in CHANNEL_FLAGS else ""
    failure = ""
    try:
        results = sweep(
            options.over,
            [value for text in options.values for value in values(text, unit)],
            formats=options.format,
            receivers=options.receiver,
            progress=not options.json,
            differential=not options.no_differential,
            **{name: getattr(options, name) for name in passed},
            **channel_settings(options),
        )
    except WriteError as error:
        if error.result is None:
            raise
        results, failure = error.result, str(error)
    columns = [name for name in results["points"][0] if name not in ("first_seed", "links")]

    def cell(value: Any) -> str:
        return f"{value:.4g}" if isinstance(value, float) else str(value).lower()

    rows = [tuple(cell(point[name]) for name in columns) for point in results["points"]]
    return Outcome(results, table([tuple(columns), *rows]), failure, status=2)


def run_reproduce(options: argparse.Namespace) -> Outcome:
    from .._reproduce import reproduce
    from .._reproduce.table import markdown

    try:
        rows = reproduce(
            options.output,
            options.quick,
            options.realizations,
            options.seed,
            options.workers,
            options.scheduler,
            not options.json,
        )
    except WriteError as error:
        if error.result is None:
            raise
        return Outcome({"table": error.result}, markdown(error.result), str(error), status=2)
    return Outcome(
        {"table": rows}, f"{markdown(rows)}\n\nThe table and figures are in {options.output}"
    )

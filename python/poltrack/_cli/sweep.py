# SPDX-License-Identifier: GPL-3.0-or-later
"""`poltrack sweep` and `poltrack reproduce`."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from .._link import RECEIVERS
from .._sweep import sweep
from .._sweep.plan import QUANTITIES
from .options import Outcome, add_channel_flags, add_command, channel_settings, count, table


def register(commands: Any) -> None:
    parser = add_command(
        commands, "sweep", "Measure SER against one quantity, or a tolerance.", run_sweep
    )
    parser.add_argument(
        "--over",
        required=True,
        type=lambda name: name.replace("-", "_"),
        choices=QUANTITIES,
        metavar="QUANTITY",
        help=", ".join(QUANTITIES),
    )
    parser.add_argument(
        "--values",
        nargs="+",
        type=values,
        default=[],
        metavar="V",
        help="numbers in SI units, FIRST:LAST:COUNT or FIRST:LAST:COUNT:log; "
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
        choices=RECEIVERS,
        default=["tracker"],
        metavar="R",
        help=f"{', '.join(RECEIVERS)} (default: tracker)",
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


def values(text: str) -> list[float]:
    match text.split(":"):
        case [listed]:
            return [float(value) for value in listed.split(",")]
        case [first, last, number, *scale] if scale in ([], ["log"]) and 0 < int(number) <= 10_000:
            spaced = (np.geomspace if scale else np.linspace)(
                float(first), float(last), int(number)
            )
            return [float(f"{value:.12g}") for value in spaced]
    raise ValueError(text)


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
    results = sweep(
        options.over,
        [value for group in options.values for value in group],
        formats=options.format,
        receivers=options.receiver,
        progress=not options.json,
        differential=not options.no_differential,
        **{name: getattr(options, name) for name in passed},
        **channel_settings(options),
    )
    columns = [name for name in results["points"][0] if name not in ("first_seed", "links")]

    def cell(value: Any) -> str:
        return f"{value:.4g}" if isinstance(value, float) else str(value).lower()

    rows = [tuple(cell(point[name]) for name in columns) for point in results["points"]]
    return Outcome(results, table([tuple(columns), *rows]))


def run_reproduce(options: argparse.Namespace) -> Outcome:
    from .._reproduce import reproduce
    from .._reproduce.table import markdown

    rows = reproduce(
        options.output,
        options.quick,
        options.realizations,
        options.seed,
        options.workers,
        options.scheduler,
        not options.json,
    )
    return Outcome(
        {"table": rows}, f"{markdown(rows)}\n\nThe table and figures are in {options.output}"
    )

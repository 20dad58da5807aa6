# SPDX-License-Identifier: GPL-3.0-or-later
"""`poltrack sweep` and `poltrack reproduce`."""

import argparse
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from .._link.quantities import esn0_above
from .._link.receivers import BUILT_IN
from .._output import WriteError
from .._sweep import sweep
from .._sweep.axis import Axis
from .._sweep.plan import METRICS, shown_figure
from .._sweep.points import SHAPED_FORMAT, with_interval
from .._units import parse_quantity
from .options import Outcome, add_command, add_link_flags, count, link_settings, quantity, table

MOST_VALUES = 10_000
UNPRINTED = ("first_seed", "links", "penalty_of", "waveform", "blind")
INFORMATION = ("gmi", "ngmi", "net_gmi")


def register(commands: Any) -> None:
    parser = add_command(
        commands,
        "sweep",
        "Measure error rates and GMI against one quantity, a tolerance, or a required SNR.",
        run_sweep,
    )
    parser.add_argument(
        "--over",
        type=axis_name,
        metavar="QUANTITY",
        help="a setting of the channel, waveform or pilots, such as snr_db or linewidth; entropy; "
        "symbol_index; or a receiver's argument, such as block_size or tracker:linewidth",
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
        "--metric", choices=METRICS, help="what is plotted (default: that of the target)"
    )
    parser.add_argument(
        "--tolerance",
        action="store_true",
        help="search the largest value at which the target is met",
    )
    parser.add_argument(
        "--required-snr",
        action="store_true",
        help="search the SNR at which the target is met, at each of the values if there are any",
    )
    parser.add_argument(
        "--target", metavar="METRIC=V", help="such as ber=2e-2 or ngmi=0.85 (default: ser=1e-3)"
    )
    parser.add_argument(
        "--penalty-db",
        "--penalty",
        type=quantity("dB"),
        metavar="DB",
        help="sets the SNR this far above what the target needs in noise alone (default: 1)",
    )
    parser.add_argument(
        "--format", nargs="+", default=["pm-16qam"], metavar="F", help="default: pm-16qam"
    )
    parser.add_argument(
        "--receiver",
        nargs="+",
        metavar="R",
        help=f"{', '.join(BUILT_IN)}, or your own as FILE.py:NAME; each may have arguments, as in "
        "kabsch:block_size=16,redecide=true (default: tracker)",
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
    add_link_flags(parser, "channel")
    add_link_flags(parser, "disturbances")
    add_link_flags(parser, "waveform", "These are for receiver and for your own, not for trackers.")
    add_link_flags(parser, "pilots", "These are for the receivers that use pilots.")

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
        "--workers", type=count, metavar="N", help="local workers (default: all cores)"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="work on a Dask cluster instead")


def axis_name(text: str) -> str:
    """A quantity may be written as its flag is, with hyphens."""
    owner, colon, name = text.rpartition(":")
    return owner + colon + name.replace("-", "_")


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
        "metric",
        "tolerance",
        "required_snr",
        "target",
        "penalty_db",
        "errors",
        "max_symbols",
        "realizations",
        "blind",
        "seed",
        "output",
        "workers",
        "scheduler",
    )
    if not options.over and not options.required_snr:
        raise ValueError("--over must name the quantity to vary, unless --required-snr is given")
    axis = Axis(options.over or "snr_db")
    failure = ""
    try:
        # What a user's receiver prints must not mix with the results.
        with redirect_stdout(sys.stderr):
            results = sweep(
                axis.name,
                [value for text in options.values for value in values(text, axis.unit)],
                formats=options.format,
                receivers=options.receiver or axis.name.rpartition(":")[0] or "tracker",
                progress=not options.json,
                differential=not options.no_differential,
                **{name: getattr(options, name) for name in passed},
                **link_settings(options),
            )
    except WriteError as error:
        if error.result is None:
            raise
        results, failure = error.result, str(error)
    return Outcome(results, summary(results), failure, status=2)


def table_row(point: dict[str, Any], links: dict[str, Any]) -> dict[str, Any]:
    """A point under the name of the format that was sent, with its SNR if the formats' differ."""
    row = {"format": point.get(SHAPED_FORMAT, point["format"])}
    if len({link.get("esn0_db") for link in links.values()}) > 1 and "esn0_db" not in point:
        row["snr_db"] = links[point["format"]]["esn0_db"] - esn0_above("snr_db", 1)
    return row | {name: point[name] for name in point if name not in ("format", SHAPED_FORMAT)}


def summary(results: dict[str, Any]) -> str:
    """A table of the points, with the interval of the sweep's own figure alone."""
    settings = results["settings"]
    points = [table_row(point, settings["links"]) for point in results["points"]]
    kept = (settings["over"], *with_interval(shown_figure(settings)))
    hidden = {*UNPRINTED, *(name for name in points[0] if name.endswith(("_low", "_high")))}
    if points[0].get("penalty_of") not in INFORMATION:
        hidden.update(INFORMATION)  # from a small sample, they must not stand without intervals
    if not any(point.get("remark") for point in points):
        hidden.add("remark")
    columns = [name for name in points[0] if name in kept or name not in hidden]

    def cell(value: Any) -> str:
        if isinstance(value, str):
            return value
        return f"{value:.4g}" if isinstance(value, float) else str(value).lower()

    text = table([tuple(columns), *(tuple(cell(p[name]) for name in columns) for p in points)])
    if any(point.get("pilot_share") for point in points):
        text += "\n\nFigures are of the payload alone. Only net_gmi counts the pilots' overhead."
    return text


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

# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands share: argument types, common flags and the form of a result."""

import argparse
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .._link.quantities import CHANNEL, DISTURBANCES, NOISE, PILOTS, SYMBOL_RATE, WAVEFORM
from .._units import doubt_about_unit, parse_quantity


@dataclass(frozen=True)
class Outcome:
    """A command's result for programs, the same for people, and why it failed, if it did."""

    result: Any
    text: str
    failure: str = ""
    status: int = 1  # of the process, if it failed


class Parser(argparse.ArgumentParser):
    """Takes -1e9 for a number, which argparse before Python 3.13 does not."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        self._negative_number_matcher = re.compile(r"^-\.?\d")


def add_command(
    commands: Any, name: str, summary: str, run: Callable[[argparse.Namespace], Outcome]
) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = commands.add_parser(name, help=summary, description=summary)
    parser.add_argument("--json", action="store_true", help="print the result alone, as JSON")
    parser.set_defaults(run=run)
    return parser


def quantity(unit: str) -> Callable[[str], float]:
    """The type of an argument in one of `_units.SPELLINGS`, which takes 28e9, 28G and 28GBd."""

    def number(text: str) -> float:
        try:
            value = parse_quantity(text, unit)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None
        if doubt := doubt_about_unit(text, unit):
            print(f"poltrack: {doubt}", file=sys.stderr)
        return value

    return number


def count(text: str) -> int:
    """A whole number, which may be written as 1e6 or 1M."""
    value = int(text) if text.isdecimal() else quantity("")(text)
    if not 0 <= value < 2**63 or value != int(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to 2**63")
    return int(value)


LINK_FLAGS = {
    "channel": NOISE | SYMBOL_RATE | CHANNEL,
    "disturbances": DISTURBANCES,
    "waveform": WAVEFORM,
    "pilots": PILOTS,
}


def add_link_flags(parser: argparse.ArgumentParser, title: str, remark: str | None = None) -> None:
    group = parser.add_argument_group(title, remark)
    for name, setting in LINK_FLAGS[title].items():
        group.add_argument(
            "--" + name.replace("_", "-"),
            type=quantity(setting.unit),
            metavar=setting.unit.upper() or "N",
            help=setting.meaning,
        )


def link_settings(options: argparse.Namespace) -> dict[str, Any]:
    """Those that the user gave."""
    names = (name for group in LINK_FLAGS.values() for name in group)
    return {name: value for name in names if (value := getattr(options, name, None)) is not None}


def table(rows: list[tuple[str, ...]]) -> str:
    widths = [max(len(cell) for cell in column) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)

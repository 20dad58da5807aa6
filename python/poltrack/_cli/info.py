# SPDX-License-Identifier: GPL-3.0-or-later
"""`poltrack info`, and the flags that describe capture files."""

import argparse
from pathlib import Path
from typing import Any

from .options import Outcome, add_command, table


def register(commands: Any) -> None:
    add_file_flags(add_command(commands, "info", "Show what capture files hold.", run_info))


def add_file_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--dtype", help="of a raw file's values, as int16, >i2 or float32")
    parser.add_argument(
        "--interleave",
        type=int,
        metavar="N",
        help="real values to a sample in a raw file (default: 4 over the number of files)",
    )


def run_info(options: argparse.Namespace) -> Outcome:
    from .._capture import inspect_all

    results, paragraphs = [], []
    for contents in inspect_all(options.files, options.dtype, options.interleave):
        path = contents.path
        channels: list[dict[str, Any]] = [
            {
                "name": channel.name,
                "samples": channel.length,
                "type": channel.dtype.name,
                "rms": channel.opening_rms(),
            }
            for channel in contents.channels
        ]
        results.append(
            {
                "file": str(path),
                "kind": contents.kind,
                "sample_rate": contents.sample_rate,
                "channels": channels,
                "others": contents.others,
            }
        )
        rate = f"{contents.sample_rate:g} samples/s" if contents.sample_rate else "no sample rate"
        rows: list[tuple[str, ...]] = [
            ("  {name}".format(**c), "{samples} x {type}".format(**c), "rms {rms:.4g}".format(**c))
            for c in channels
        ]
        others = [f"  also: {', '.join(contents.others)}"] if contents.others else []
        paragraphs.append(
            "\n".join([f"{path}: {contents.kind}, {rate}", table(rows) or "  no waveform", *others])
        )
    return Outcome({"files": results}, "\n".join(paragraphs))

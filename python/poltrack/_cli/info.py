# SPDX-License-Identifier: GPL-3.0-or-later
"""`poltrack info`, and the flags that describe capture files."""

import argparse
from pathlib import Path
from typing import Any

from .._capture import inspect_all, reading
from .._capture.contents import Contents, Request
from .options import Outcome, add_command, table


def register(commands: Any) -> None:
    add_file_flags(add_command(commands, "info", "Show what capture files hold.", run_info))


def add_file_flags(parser: argparse.ArgumentParser, files: str = "+") -> None:
    """`files` is argparse's `nargs`."""
    parser.add_argument("files", nargs=files, type=Path, metavar="FILE")
    parser.add_argument("--dtype", help="of a raw file's values, as int16, >i2 or float32")
    parser.add_argument(
        "--interleave",
        type=int,
        metavar="N",
        help="real values to a sample in a raw file (default: found from the values)",
    )


def run_info(options: argparse.Namespace) -> Outcome:
    request = Request(options.dtype, options.interleave)
    files = [summary(file) for file in inspect_all(options.files, request)]
    return Outcome({"files": files}, "\n".join(map(describe, files)))


def summary(contents: Contents) -> dict[str, Any]:
    with reading(contents.path):
        channels = [
            {
                "name": channel.name,
                "samples": channel.length,
                "type": channel.dtype.name,
                "rms": channel.opening_rms(),
                "sample_rate": channel.sample_rate,
                "possible_rates": [] if channel.sample_rate else list(map(str, channel.rates)),
                "segments": len(channel.boundaries) + 1,
            }
            for channel in contents.channels
        ]
        doubts = [doubt for channel in contents.channels for doubt in channel.doubts()]
    return {
        "file": str(contents.path),
        "kind": contents.kind,
        "sample_rate": contents.sample_rate,
        "channels": channels,
        "others": contents.others,
        "warnings": contents.warnings + doubts,
    }


def describe(file: dict[str, Any]) -> str:
    def row(channel: dict[str, Any]) -> tuple[str, ...]:
        notes = [f"{channel['segments']} segments"] * (channel["segments"] > 1)
        if channel["sample_rate"] not in (None, file["sample_rate"]):
            notes.append(f"{channel['sample_rate']:g} samples/s")
        if channel["possible_rates"]:
            notes.append(f"perhaps at {' or '.join(channel['possible_rates'])}")
        return (
            f"  {channel['name']}",
            f"{channel['samples']} x {channel['type']}",
            f"rms {channel['rms']:.4g}",
            ", ".join(notes),
        )

    rate = f"{file['sample_rate']:g} samples/s" if file["sample_rate"] else "no sample rate"
    lines = [
        f"{file['file']}: {file['kind']}, {rate}",
        table(list(map(row, file["channels"]))) or "  no waveform",
        *[f"  also: {', '.join(file['others'])}"] * bool(file["others"]),
        *(f"  warning: {warning}" for warning in file["warnings"]),
    ]
    return "\n".join(lines)

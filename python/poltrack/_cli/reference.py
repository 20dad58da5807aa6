# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that give `poltrack recover` the sent symbols."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .._recover.reference import Reference


def add_reference_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reference, for SER, BER and GMI")
    group.add_argument(
        "--reference",
        nargs="+",
        default=[],
        metavar="FILE",
        help="what was sent: files of symbols, levels, indices or bits, or prbs7 to prbs31",
    )
    group.add_argument(
        "--reference-channels",
        nargs="+",
        default=[],
        metavar="NAME",
        help="the variables or columns to take (default: those that match the capture)",
    )
    group.add_argument(
        "--reference-dtype",
        metavar="DTYPE",
        help="of a raw reference (default: by its suffix, or else --dtype)",
    )
    group.add_argument(
        "--reference-interleave",
        type=int,
        metavar="N",
        help="values to a symbol in a raw reference (default: found from the data)",
    )


def separate_captures(options: argparse.Namespace) -> None:
    """In `--reference sent.npy capture.npy`, the flag has also taken the capture's files."""
    if not options.files:
        options.files = [Path(word) for word in options.reference[1:]]
        options.reference = options.reference[:1]
    if not options.files:
        raise ValueError("give the FILE that holds the capture")


def reference_paths(options: argparse.Namespace) -> list[Path]:
    from .._recover.reference import named

    words = options.reference
    is_prbs = len(words) == 1 and not Path(words[0]).is_file() and named(words[0])
    return [] if is_prbs else [Path(word) for word in words]


def load_reference(options: argparse.Namespace) -> "Reference | None":
    from .._capture import inspect_all
    from .._capture.contents import Request
    from .._capture.names import is_sent
    from .._capture.readers.raw import dtype_of
    from .._recover.reference import Reference, Row, named

    paths = reference_paths(options)
    if not paths:
        return named(options.reference[0]) if options.reference else None

    typed_by_name = all(map(dtype_of, paths))
    dtype = options.reference_dtype or (None if typed_by_name else options.dtype)
    interleave = 1 if options.reference_interleave is None else options.reference_interleave
    flags = "--reference-dtype", "--reference-interleave"
    files = inspect_all(
        paths,
        Request(dtype, interleave, flags=flags, centred=False, carriers=bool(options.carriers)),
    )
    channels = [(file.path.name, channel) for file in files for channel in file.channels]
    if not channels:
        raise ValueError(f"{' and '.join(map(str, paths))}: found no sequence to be the reference")

    chosen = []
    for name in (name.strip() for names in options.reference_channels for name in names.split(",")):
        found = [
            channel
            for file, channel in channels
            if name.removeprefix(f"{file}:") in (channel.name, channel.array, file)
        ]
        if not found:
            listing = ", ".join(channel.name for _, channel in channels)
            raise ValueError(f"the reference has no channel {name!r} among {listing}")
        chosen += found
    every = [channel for _, channel in channels]
    chosen = chosen or [channel for channel in every if is_sent(channel.name)] or every
    return Reference([Row(channel.length, channel.read) for channel in chosen])

# SPDX-License-Identifier: GPL-3.0-or-later
"""Choosing X and Y among the channels of one or more files."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from . import inspect_all, layout, reading
from .batches import are_named_as_channels
from .capture import Capture, aligned
from .channel import Channel, numbers_in
from .contents import SHORTEST_WAVEFORM, Contents, Request
from .names import is_sent, tributary_of
from .settings import nearly_as_long

TRIBUTARIES = (("ix", "qx", "iy", "qy"), ("i", "q"), ("ix", "qx"), ("iy", "qy"), ("x", "y"))
MOST_LISTED = 24
# What two real channels may be, and how a user says so: to the command, and with an array.
REAL_PAIRS = {"iq": "I and Q of one polarization", "xy": "X and Y on a carrier"}
PAIR_FLAGS = {pair: f"give --real-pair {pair}" for pair in REAL_PAIRS}
PAIR_ARRAYS = {"iq": "give them as one complex row", "xy": "give them as two complex rows"}


def implied_pair(polarizations: int | None, frequency_offset: float | None) -> str | None:
    """I and Q hold one polarization, and only they tell a negative frequency from a positive."""
    if polarizations == 2:
        return "xy"
    return "iq" if (frequency_offset or 0) < 0 else None


def from_array(
    values: Any, name: str, polarizations: Sequence[int] = (2,), real_pair: str | None = None
) -> Capture:
    contents = Contents(Path(name), "array")
    contents.add_array(name, np.asarray(values))
    contents.finish()
    if not _forms_signal(contents.channels, polarizations):
        raise ValueError(
            f"{name} must be {_wanted(polarizations)}, in rows or columns, not of shape "
            f"{np.shape(values)}"
        )
    return _with_pair(Capture(tuple(contents.channels)), real_pair, PAIR_ARRAYS)


def from_files(
    paths: Sequence[Path],
    names: Sequence[str] = (),
    dtype: str | None = None,
    interleave: int | None = None,
    polarizations: Sequence[int] = (2,),
    flag: str = "--channels",
    real_pair: str | None = None,
) -> Capture:
    """The channels that are named, or else the evident ones.

    `flag` is how a user names them. `real_pair` is a key of REAL_PAIRS, or else the samples tell.
    """
    files = inspect_all(paths, Request(dtype, interleave, polarizations=1 + (real_pair == "xy")))

    def qualified(file: Contents, channel: Channel) -> Channel:
        prefix = f"{file.path.name}:" if len(files) > 1 else ""
        return replace(channel, name=prefix + channel.name, array=prefix + channel.array)

    channels = [qualified(file, channel) for file in files for channel in file.channels]
    warnings = [f"{file.path.name}: {warning}" for file in files for warning in file.warnings]
    if names:
        parts = [qualified(file, channel) for file in files for channel in file.parts]
        chosen = _named(channels + parts, names, _listing(channels, files))
    else:
        chosen = _evident(channels, files, polarizations)
        longer = [c for c in channels if chosen and c.length > 2 * chosen[0].length]
        if longer and not is_sent(longer[0].name):
            warnings.append(
                f"{', '.join(c.name for c in chosen)} were taken, although {longer[0].name} is "
                f"longer; {flag} chooses others."
            )
        if len(files) > 1 and not are_named_as_channels([file.path for file in files]):
            warnings.append(
                f"{' and '.join(file.path.name for file in files)} were read as the channels of "
                "one capture. If each is a capture of its own, give --separate."
            )
    if not chosen:
        ask = f"say with {flag} which are X, Y or XI, XQ, YI, YQ"
        raise ValueError(
            f"{' and '.join(str(file.path) for file in files)}: found {_listing(channels, files)}; "
            + (ask if len(channels) > 1 else f"{_wanted(polarizations)} are needed")
        )
    if not _forms_signal(chosen, polarizations):
        raise ValueError(
            f"{flag} must name {_wanted(polarizations)}, distinct and of one length, among "
            f"{_listing(channels, files)}"
        )
    variables = {name: value for file in files for name, value in file.variables.items()}
    with reading(files[0].path):
        warnings += [doubt for channel in chosen for doubt in channel.doubts()]
    capture = replace(aligned(chosen, warnings), variables=variables)
    with reading(files[0].path):
        return _with_pair(capture, real_pair, PAIR_FLAGS)


def _with_pair(capture: Capture, pair: str | None, advice: dict[str, str]) -> Capture:
    """Two real channels become what the user, the file or else the samples say."""
    if len(capture.channels) != 2 or capture.channels[0].is_complex:
        return capture
    first, second = capture.channels
    is_stated = (first.is_part and second.is_part) or (
        tuple(tributary_of(channel.name) for channel in capture.channels) in TRIBUTARIES[1:4]
    )
    if is_stated and pair == "xy":
        raise ValueError(
            f"{first.name} and {second.name} are stored as {REAL_PAIRS['iq']}, so they cannot be "
            "two polarizations; leave out --polarizations 2 and --real-pair xy"
        )
    if pair or is_stated or capture.length < layout.FEWEST_SAMPLES:
        return replace(capture, on_a_carrier=pair == "xy")
    pair, other = ("xy", "iq") if layout.are_on_a_carrier(first, second) else ("iq", "xy")
    said = (
        f"By their spectra, {first.name} and {second.name} were taken as {REAL_PAIRS[pair]}. If "
        f"they are {REAL_PAIRS[other]}, {advice[other]}."
    )
    return replace(capture, on_a_carrier=pair == "xy", warnings=(*capture.warnings, said))


def _wanted(polarizations: Sequence[int]) -> str:
    if 1 in polarizations:
        return "one or two complex channels, or one, two or four real channels"
    return "two complex or four real channels"


def _listing(channels: Sequence[Channel], files: Sequence[Contents]) -> str:
    items = [f"{c.name} ({c.length} {'complex' if c.is_complex else 'real'})" for c in channels]
    others = [other for file in files for other in file.others]
    listing = ", ".join((items or others)[:MOST_LISTED])
    listing += ", and more" * (len(items or others) > MOST_LISTED)
    return listing if items else "no waveform" + f", only {listing}" * bool(others)


def _alike(first: Channel, second: Channel) -> bool:
    return first.is_complex == second.is_complex and nearly_as_long(first.length, second.length)


def _forms_signal(channels: Sequence[Channel], polarizations: Sequence[int]) -> bool:
    if not channels or not all(_alike(channels[0], channel) for channel in channels):
        return False
    paired = len(channels) > 1 and not channels[0].is_complex
    distinct = len(set(map(id, channels))) == len(channels)
    return distinct and len(channels) / (2 if paired else 1) in polarizations


def _named(channels: list[Channel], names: Sequence[str], listing: str) -> list[Channel]:
    """A name is that of a channel, or of the array, cell, struct, group or file that holds some."""
    chosen = []
    for name in names:
        found = [c for c in channels if name in (c.name, c.array, *c.name.split(":", 1))]
        if not found:
            within = [c for c in channels if re.match(re.escape(name) + r"[./({]", c.name)]
            found = _in_order(within, given_order=False) or within
        if not found:
            raise ValueError(f"there is no channel {name!r} among {listing}")
        chosen += found
    return chosen


def _evident(
    channels: list[Channel], files: list[Contents], polarizations: Sequence[int]
) -> list[Channel]:
    """The one group of like channels that makes the fullest signal, in the order X, Y."""
    groups: list[list[Channel]] = []
    for channel in channels:
        if like := next((group for group in groups if _alike(group[0], channel)), None):
            like.append(channel)
        else:
            groups.append([channel])

    def standing(group: list[Channel]) -> tuple[bool, bool, int]:
        """A waveform before a table, a received one before a sent one, more tributaries first."""
        tributaries = len(group) * (2 if group[0].is_complex else 1)
        return (
            group[0].length >= SHORTEST_WAVEFORM,
            not all(is_sent(channel.name.rpartition(":")[2]) for channel in group),
            max(count for count in (1, 2, 4) if count <= tributaries),
        )

    groups = [group for group in groups if 1 in polarizations or standing(group)[2] == 4]
    best = max(map(standing, groups), default=None)
    rivals = [group for group in groups if standing(group) == best]
    if len(rivals) != 1 or not _forms_signal(group := rivals[0], polarizations):
        return []
    if len({is_sent(channel.name.rpartition(":")[2]) for channel in group}) > 1:
        return []
    return _in_order(group, len(files) > 1 or files[0].ordered, by_number=len(files) == 1)


def _in_order(group: list[Channel], given_order: bool, by_number: bool = True) -> list[Channel]:
    """By names such as XI, else by numbers, else as given. Empty if nothing tells the order."""
    if len(group) < 2:
        return group
    is_complex = group[0].is_complex
    tributaries = [tributary_of(channel.name) for channel in group]
    for order in TRIBUTARIES:
        if sorted(tributaries) == sorted(order) and is_complex == (order == ("x", "y")):
            return [group[tributaries.index(tributary)] for tributary in order]
    if not is_complex and sorted(tributaries) in (["ix", "iy"], ["qx", "qy"]):
        return []
    if by_number and len({re.sub(r"\d+", "", channel.name) for channel in group}) == 1:
        return sorted(group, key=lambda channel: numbers_in(channel.name))
    if given_order:
        return group
    return sorted(group, key=lambda channel: channel.name.lower()) if is_complex else []

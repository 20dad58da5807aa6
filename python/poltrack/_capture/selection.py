# SPDX-License-Identifier: GPL-3.0-or-later
"""Choosing X and Y among the channels of one or more files."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from . import DAMAGE, inspect_all
from .contents import Channel, Contents

LANE_WORDS = {"real": "i", "re": "i", "imag": "q", "im": "q", "h": "x", "v": "y"}
LANES = ("ix", "qx", "iy", "qy")


@dataclass(frozen=True)
class Capture:
    """One or two polarizations: complex channels, real ones in pairs of I and Q, or one real."""

    channels: tuple[Channel, ...]
    sample_rate: float | None = None
    boundaries: tuple[int, ...] = ()  # the first sample of each declared segment but the first
    warnings: tuple[str, ...] = ()  # sentences on what reading changed or left out

    @property
    def polarizations(self) -> int:
        return len(self.channels) if self.channels[0].is_complex else (len(self.channels) + 1) // 2

    @property
    def is_real(self) -> bool:
        """Whether this is one real channel, whose signal must lie on a carrier."""
        return len(self.channels) == 1 and not self.channels[0].is_complex

    @property
    def length(self) -> int:
        return self.channels[0].length

    def read(self, start: int, stop: int) -> np.ndarray:
        try:
            rows = [channel.read(start, stop) for channel in self.channels]
        except DAMAGE as error:
            raise ValueError(f"the capture is damaged after sample {start} ({error})") from None
        if self.channels[0].is_complex or self.is_real:
            return np.array(rows, np.complex64)
        samples = np.empty((len(rows) // 2, len(rows[0])), np.complex64)
        samples.real, samples.imag = rows[::2], rows[1::2]
        return samples


def from_array(values: Any, name: str, polarizations: Sequence[int] = (2,)) -> Capture:
    contents = Contents(Path(name), "array")
    contents.add_array(name, np.asarray(values))
    if not _forms_signal(contents.channels, polarizations):
        raise ValueError(
            f"{name} must be two complex or four real channels, in rows or columns, not of shape "
            f"{np.shape(values)}"
        )
    return Capture(tuple(contents.channels))


def from_files(
    paths: Sequence[Path],
    names: Sequence[str] = (),
    dtype: str | None = None,
    interleave: int | None = None,
    polarizations: Sequence[int] = (2,),
    flag: str = "--channels",
) -> Capture:
    # Both halves of a SigMF recording, as a wildcard gives them, are one file.
    paths = list(
        dict.fromkeys(
            path.with_suffix(".sigmf-meta")
            if path.suffix == ".sigmf-data" and path.with_suffix(".sigmf-meta") in paths
            else path
            for path in paths
        )
    )
    files = inspect_all(paths, dtype, interleave)
    channels = [
        replace(
            channel,
            name=f"{file.path.name}:{channel.name}",
            array=f"{file.path.name}:{channel.array}",
        )
        if len(files) > 1
        else channel
        for file in files
        for channel in file.channels
    ]
    listing = (
        ", ".join(
            f"{c.name} ({c.length} {'complex' if c.is_complex else 'real'})" for c in channels
        )
        or "no waveform"
    )
    where = " and ".join(map(str, paths))
    chosen = _named(channels, names, listing) if names else _evident(channels, files, polarizations)
    if not chosen:
        ask = (
            f"say with {flag} which are X, Y or XI, XQ, YI, YQ"
            if len(channels) > 1
            else "two complex or four real channels are needed"
        )
        raise ValueError(f"{where}: found {listing}; {ask}")
    if not _forms_signal(chosen, polarizations):
        raise ValueError(
            f"{flag} must name two complex or four real channels, distinct and of one length, "
            f"among {listing}"
        )

    rates = [file.sample_rate for file in files if file.sample_rate]
    if rates and max(rates) > 1.00001 * min(rates):
        raise ValueError(
            f"{where} have different sample rates: {', '.join(f'{rate:g}' for rate in rates)}"
        )
    return Capture(tuple(chosen), rates[0] if rates else None)


def _forms_signal(channels: Sequence[Channel], polarizations: Sequence[int]) -> bool:
    alike = len({(channel.length, channel.is_complex) for channel in channels}) == 1
    distinct = len(set(map(id, channels))) == len(channels)
    if not alike or not distinct:
        return False
    paired = len(channels) > 1 and not channels[0].is_complex
    return len(channels) / (2 if paired else 1) in polarizations


def _named(channels: list[Channel], names: Sequence[str], listing: str) -> list[Channel]:
    chosen = []
    for name in names:
        found = [c for c in channels if name in (c.name, c.array, *c.name.split(":", 1))]
        if not found:
            raise ValueError(f"there is no channel {name!r} among {listing}")
        chosen += found
    return chosen


def _evident(
    channels: list[Channel], files: list[Contents], polarizations: Sequence[int]
) -> list[Channel]:
    """The one group of like channels that makes a signal, ordered by names or by places."""
    groups = defaultdict(list)
    for channel in channels:
        groups[channel.length, channel.is_complex].append(channel)
    rivals = [
        group
        for group in groups.values()
        if len(group) >= min(polarizations) * (1 if group[0].is_complex else 2)
    ]
    if not rivals and 1 in polarizations:
        rivals = list(groups.values())
    if len(rivals) != 1 or not _forms_signal(group := rivals[0], polarizations):
        return []
    by_lane = {_lane(channel.name): channel for channel in group}
    if len(group) == 4 and set(by_lane) == set(LANES):
        return [by_lane[lane] for lane in LANES]
    if len(files) > 1:
        return group
    if len({re.sub(r"\d+", "", channel.name) for channel in group}) == 1:
        return sorted(
            group, key=lambda channel: [int(number) for number in re.findall(r"\d+", channel.name)]
        )
    if files[0].ordered:
        return group
    return sorted(group, key=lambda channel: channel.name.lower()) if group[0].is_complex else []


def _lane(name: str) -> str | None:
    """ "ix" for names such as XI, I_x, x.real or ch_HI."""
    words = re.findall(r"[a-z]+", name.lower())
    letters = "".join(
        "".join(LANE_WORDS.get(letter, letter) for letter in word)
        if re.fullmatch("[iq][xyhv]|[xyhv][iq]|[iqxy]", word)
        else LANE_WORDS.get(word, "") * (len(word) > 1)
        for word in words
    )
    return "".join(sorted(letters)) if len(letters) == 2 else None

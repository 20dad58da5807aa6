# SPDX-License-Identifier: GPL-3.0-or-later
"""A reference as the user gives it: stored numbers, or the name of a PRBS."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _native
from .finder import Finder, StoredFinder
from .plane import Plane
from .prbs import ORDERS, PrbsFinder
from .readings import SHORTEST, Reading, readings_of
from .rows import Row

MOST_CHANNELS = 24  # a column for each bit of the largest format
MOST_GROUPS = 64
TRIBUTARIES = 4  # So many channels may be those of one carrier, which all have been sent.


@dataclass(frozen=True)
class Reference:
    channels: Sequence[Row] = ()
    prbs: int = 0  # its order
    groups: Sequence["Reference"] = ()  # one for each carrier, where they were given apart

    def choices(self, index: int, count: int) -> list["Reference"]:
        """Those that may belong to one of so many carriers, the likeliest first."""
        choices = []
        for groups in [self.groups] if self.groups else self._shared_among(count):
            # A capture that is conjugated has its carriers in the opposite order.
            order = dict.fromkeys([index, len(groups) - 1 - index, *range(len(groups))])
            choices += [groups[place] for place in order if 0 <= place < len(groups)]
        may_be_one = not self.groups and (not choices or len(self.channels) <= TRIBUTARIES)
        return [self] * may_be_one + choices

    def _shared_among(self, count: int) -> list[list["Reference"]]:
        """Carrier by carrier, or channel by channel. There may be more carriers than were found."""
        total = len(self.channels)
        are_symbols = any(channel.head.imag.any() for channel in self.channels)
        size = 2 if are_symbols and total != count else total // count
        if count == 1 or not size or total % size:
            return []
        in_turn = [Reference(self.channels[at : at + size]) for at in range(0, total, size)]
        step = len(in_turn)
        return [in_turn, [Reference(self.channels[at::step]) for at in range(step)]][:size]

    def finder(self, format: _native.modulation) -> Finder:
        plane = Plane(format)
        return PrbsFinder(self.prbs, plane) if self.prbs else StoredFinder(self._read(plane), plane)

    def symbols(self, format: _native.modulation) -> np.ndarray:
        """The sent points, a row for each polarization that the reference has."""
        for reading in [] if self.prbs else self._read(Plane(format)):
            if not reading.labelled:
                return np.array([row.read(0, row.length) for row in reading.rows[:2]])
        raise ValueError(
            "a data-aided receiver needs a reference of symbols or levels: bits, indices and a "
            "PRBS do not say which points were sent"
        )

    def _read(self, plane: Plane) -> list[Reading]:
        if readings := readings_of(self.channels, plane):
            return readings
        if max((channel.length for channel in self.channels), default=0) < SHORTEST:
            raise ValueError(f"the reference must have at least {SHORTEST} symbols")
        if flaw := self.flaw():
            raise ValueError(flaw)
        both = "" if plane.separable else ", in both polarizations"
        raise ValueError(
            f"the reference does not consist of points of {plane.format.name}{both}, nor of "
            "their levels, indices or bits"
        )

    def flaw(self) -> str:
        """Why a channel cannot be read, if one cannot."""
        for number, channel in enumerate(self.channels, 1):
            if not (finite := np.isfinite(channel.head)).all():
                what = "a NaN" if np.isnan(channel.head[finite.argmin()]) else "an infinite value"
                return f"channel {number} of the reference has {what} at index {finite.argmin():,}"
        return ""


def named(text: str) -> Reference | None:
    """The PRBS that a name such as "prbs15" or "PRBS-31" stands for."""
    found = re.fullmatch(r"prbs[-_ ]?([0-9]+)", text, re.IGNORECASE)
    if found and int(found[1]) not in ORDERS:
        raise ValueError(
            f"reference must be from prbs{ORDERS[0]} to prbs{ORDERS[-1]}, not {text!r}"
        )
    return found and Reference(prbs=int(found[1]))


def from_value(value: Any, most_channels: int = MOST_CHANNELS) -> Reference:
    """From the name of a PRBS, an array with its channels in rows or columns, or several such."""
    if isinstance(value, Reference):
        return value
    if isinstance(value, str) and (reference := named(value)):
        return reference
    if isinstance(value, np.ndarray) and value.ndim == 3:
        # The symbols lie along the longest axis, and the carriers along the one that is not 2.
        stacked = np.moveaxis(value, int(np.argmax(value.shape)), -1)
        value = list(stacked.swapaxes(0, 1) if len(stacked) == 2 < stacked.shape[1] else stacked)
    is_list = isinstance(value, list | tuple) and 0 < len(value) <= MOST_GROUPS
    if is_list and (isinstance(value[0], str) or np.ndim(value[0]) == 2):
        return Reference(groups=[from_value(one) for one in value])
    array = np.frombuffer(value, np.uint8) if isinstance(value, bytes) else np.asarray(value)
    table = np.atleast_2d(array.view(np.uint8) if array.dtype == bool else array)
    if (
        table.dtype.kind not in "iufc"
        or table.ndim > 2
        or not 0 < min(table.shape) <= most_channels
    ):
        given = repr(value) if isinstance(value, str) else f"{array.dtype} of shape {array.shape}"
        raise ValueError(
            f"reference must be a name such as 'prbs15', or up to {most_channels} rows or columns "
            f"of numbers, not {given}"
        )

    def channel(row: np.ndarray) -> Row:
        return Row(len(row), lambda start, stop: row[start:stop])

    return Reference([channel(row) for row in (table if len(table) <= len(table.T) else table.T)])

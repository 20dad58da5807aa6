# SPDX-License-Identifier: GPL-3.0-or-later
"""What a reader finds in a file: channels, the settings beside them, and the rest by name."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from . import time_axis
from .channel import Channel, Place, lane_of
from .names import SETTINGS, TIME, Meaning, is_sent, meaning_of
from .settings import Position, Setting, applied, nearly_as_long

SHORTEST_CHANNEL = 32
MOST_CHANNELS_IN_ARRAY = 16
MOST_SENT_CHANNELS = 128
SHORTEST_WAVEFORM = 2000  # a shorter vector is a filter or a table, beside a capture
MOST_CHANNELS = 1000  # in a file; more are a collection of something else, and slow to list


@dataclass(frozen=True)
class Request:
    """What the user and the command say about a file that leaves its layout open."""

    dtype: str | None = None
    interleave: int | None = None  # real values to a sample
    files: int = 1  # of its capture
    polarizations: int = 1  # the fewest that its capture has
    flags: tuple[str, str] = ("--dtype", "--interleave")  # that give the first two
    centred: bool = True  # False where unsigned numbers may be labels, and no converter's codes
    carriers: bool = False  # whether it is the reference for all carriers


@dataclass
class Contents:
    """An instrument's reader appends to `channels`. That of a workspace calls the methods."""

    fewest_rows: ClassVar[int] = SHORTEST_CHANNEL  # of a table whose channels are its columns
    path: Path
    kind: str
    request: Request = field(default_factory=Request)
    channels: list[Channel] = field(default_factory=list)
    parts: list[Channel] = field(default_factory=list)  # single segments, to be chosen by name
    others: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    variables: dict[str, float] = field(default_factory=dict)  # its named numbers
    ordered: bool = False  # whether the order of the channels is the user's
    iq_in_turn: bool = False  # whether a stated interval is that from I to Q
    separator: str = "."  # between the name of a struct or group and those within it
    _variables: list[tuple[Channel, Position]] = field(default_factory=list)
    _axes: list[tuple[Channel, Position]] = field(default_factory=list)
    _settings: list[Setting] = field(default_factory=list)

    @property
    def sample_rate(self) -> float | None:
        """That of the longest received channels, if they have one and the same."""
        received = [c for c in self.channels if not is_sent(c.name)] or self.channels
        longest = max((channel.length for channel in received), default=0)
        rates = {c.sample_rate for c in received if nearly_as_long(longest, c.length)}
        return rates.pop() if len(rates) == 1 else None

    def name_of(self, place: Place) -> str:
        inner = (part if part[:1] in "({" else self.separator + part for part in place[1:])
        return place[0] + "".join(inner)

    def add_setting(self, place: Place, *values: float) -> None:
        """A number or a few, which may be a sample rate, a start or a scale."""
        if len(values) == 1:
            self.variables[self.name_of(place)] = values[0]
        meaning = meaning_of(place[-1], SETTINGS)
        # A "spacing" is also that of carriers, in hertz.
        if "spacing" in place[-1].lower() and max(values) > time_axis.LONGEST_UNNAMED_STEP:
            return
        if meaning and np.isfinite(values).all():
            self._settings.append(Setting(self.name_of(place), place[:-1], meaning, values))

    def add_array(self, place: Place | str, values: Any) -> None:
        """`values` has a shape and takes slices. Channels lie along its long axis."""
        place = (place,) if isinstance(place, str) else place
        name, shape, kind = self.name_of(place), tuple(values.shape), values.dtype.kind
        size, length = math.prod(shape), max(shape, default=1)
        if kind in "iuf" and 0 < size == length <= MOST_CHANNELS_IN_ARRAY:
            numbers = values[tuple(slice(None) if n > 1 else 0 for n in shape)]
            self.add_setting(place, *map(float, np.ravel(numbers)))
        sizes = [n for n in shape if n != 1]
        # What was sent on several carriers has a third axis.
        axes, most = (
            (3, MOST_SENT_CHANNELS) if self.request.carriers else (2, MOST_CHANNELS_IN_ARRAY)
        )
        if (
            kind not in "biufc"
            or length < SHORTEST_CHANNEL
            or len(sizes) > axes
            or not 0 < size <= most * length
        ):
            self.others.append(f"{name} ({' x '.join(map(str, sizes)) or 'scalar'})")
            return
        count = size // length
        for index in range(count):
            label = name if count == 1 else f"{name}[{index}]"
            channel = lane_of(label, name, values, shape.index(length), index)
            self.add_channel(channel, Position(place, index, count))

    def add_channel(self, channel: Channel, position: Position) -> None:
        """A vector, which may turn out to be an axis."""
        if len(self._variables) + len(self._axes) >= MOST_CHANNELS:
            raise ValueError(f"it holds more than {MOST_CHANNELS} vectors; save the capture alone")
        if time_axis.is_axis(channel, position.place[-1]):
            self._axes.append((channel, position))
        else:
            self._variables.append((channel, position))

    def finish(self) -> None:
        """Give each variable the settings that belong to it, now that all are known."""
        restarts = dict(self._add_axis(*axis) for axis in self._axes)
        taken = {
            position.place[:depth]
            for channel, position in self._variables
            if channel.length >= SHORTEST_WAVEFORM or len(position.place) == 1
            for depth in range(1, len(position.place) + 1)
        }
        for channel, position in self._variables:
            channel = applied(channel, position, self._settings_of(channel), taken)
            boundaries = channel.boundaries or restarts.get(channel.length, ())
            self.channels.append(replace(channel, boundaries=boundaries))

    def _settings_of(self, channel: Channel) -> list[Setting]:
        """Tektronix counts I and Q as two samples, in a record's length and in its interval."""
        in_turn = self.variables.get("recordLength") == 2 * channel.length
        if not (self.iq_in_turn or (channel.name == "IQData" and in_turn)):
            return self._settings
        return [
            replace(setting, values=tuple(2 * value for value in setting.values))
            if setting.meaning.kind == "interval"
            else setting
            for setting in self._settings
        ]

    def _add_axis(self, axis: Channel, position: Position) -> tuple[int, tuple[int, ...]]:
        """Returns its length, and the samples at which its time starts again."""
        place, times = position.place, None
        # A column of an array has no name of its own, and belongs to the other columns.
        name, scope = ("", place) if position.count > 1 else (place[-1], place[:-1])
        if any(nearly_as_long(axis.length, channel.length) for channel, _ in self._variables):
            times = time_axis.measure(axis, name)
        self.others.append(f"{axis.name} ({'time' if times else 'an axis or index'})")
        if not times:
            return 0, ()
        owner = named.owner if (named := meaning_of(name, {"time": TIME})) else ""
        for kind, value in (("time", times.rate), ("start", times.start)):
            meaning = Meaning(kind, 1.0, owner)
            self._settings.append(Setting(axis.name, scope, meaning, (value,), axis.length))
        return axis.length, times.boundaries

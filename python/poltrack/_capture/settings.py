# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of a workspace's named numbers and time axes belong to a channel.

The nearest wins: one in the channel's own struct or group comes before one further out, and that
before one in a struct beside it. The transmitter's settings are never the capture's.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .channel import Channel, Place, Rate, rate_of
from .names import Meaning, is_sent, words_of

SAME_RATE = 1e-3  # the relative error of an interval that was printed with four digits
FEW_SAMPLES, SMALL_SHARE = 8, 1e-3  # by which the lengths of one capture's channels may differ
CODE_SAMPLES = 1000  # that are looked at to tell codes from volts

# Of the statements that agree, the first kind is the least likely to have been rounded.
RATE_KINDS = ("rate", "time", "interval")
UNRELATED = (-1, 0)  # below every nearness


@dataclass(frozen=True)
class Setting:
    """A named number, or one for each channel of an array, or what a time axis shows."""

    name: str
    scope: Place
    meaning: Meaning
    values: tuple[float, ...]
    length: int | None = None  # of the axis, which only channels as long can have


@dataclass(frozen=True)
class Position:
    """Where a channel stands: in which variable, and as which of how many channels."""

    place: Place
    index: int = 0
    count: int = 1


def nearly_as_long(first: int, second: int) -> bool:
    """An instrument may give one channel a few samples more than another."""
    return abs(first - second) <= max(FEW_SAMPLES, SMALL_SHARE * first)


def applied(
    channel: Channel, position: Position, settings: Sequence[Setting], taken: set[Place]
) -> Channel:
    """With its rates, start and scale. `taken` has the scopes that hold waveforms."""
    fitting = [
        replace(setting, values=setting.values[position.index :][:1] or setting.values)
        for setting in settings
        if len(setting.values) in (1, position.count)
        and (setting.length is None or nearly_as_long(setting.length, channel.length))
    ]

    def agreed(kind: str) -> float | None:
        nearest = _nearest([s for s in fitting if s.meaning.kind == kind], position.place, taken)
        own = [s for s in nearest if s.length or _owns(s, position.place)]
        values = {setting.values[0] * setting.meaning.unit for setting in own}
        return values.pop() if len(values) == 1 else None

    stated = [s for s in fitting if s.meaning.kind in RATE_KINDS and s.values[0] > 0]
    channel = replace(channel, rates=_rates(stated, position.place, taken), start=agreed("start"))
    if gain := agreed("gain"):
        # Instruments state the size of a code even where they save volts.
        opening = channel.read(0, min(channel.length, CODE_SAMPLES))
        if channel.dtype.kind in "iu" or (opening.any() and (opening == np.round(opening)).all()):
            channel = channel.scaled(gain, agreed("offset") or 0.0)
    return channel


def _owns(setting: Setting, place: Place) -> bool:
    """Whether its name has no owner, or names this variable, as CH1_dt and dt1 name CH1."""
    name, owner = "".join(words_of(place[-1])), setting.meaning.owner
    return name.startswith(owner) or name.endswith(owner)


def _nearest(settings: Sequence[Setting], place: Place, taken: set[Place]) -> list[Setting]:
    def nearness(setting: Setting) -> tuple[int, int]:
        """How many levels they share, and then how it stands to the last of those."""
        named_for_it = bool(setting.meaning.owner) and _owns(setting, place)
        if is_sent(setting.name) and not is_sent(" ".join(place)):
            return UNRELATED
        if place[: len(setting.scope)] == setting.scope:
            return len(setting.scope), named_for_it
        if setting.scope in taken:
            return UNRELATED
        # Beside it: ch(1).info is nearer to ch(1).data than ch(2).info is.
        pairs = enumerate(zip(place, setting.scope, strict=False))
        shared = next((depth for depth, (ours, its) in pairs if ours != its), 0)
        return shared, -1

    best = max(map(nearness, settings), default=UNRELATED)
    return [setting for setting in settings if nearness(setting) == best > UNRELATED]


def _rates(stated: list[Setting], place: Place, taken: set[Place]) -> tuple[Rate, ...]:
    nearest = _nearest(stated, place, taken)
    rates: list[Rate] = []
    for setting in sorted(nearest or stated, key=lambda s: RATE_KINDS.index(s.meaning.kind)):
        value = setting.values[0] * setting.meaning.unit
        rate = Rate(
            setting.name,
            rate_of(value) if setting.meaning.kind == "interval" else value,
            certain=bool(nearest) and (bool(setting.length) or _owns(setting, place)),
        )
        same = next((k for k, known in enumerate(rates) if _agree(known, rate)), None)
        if same is None:
            rates.append(rate)
        else:
            # Of fs = 56 and t in seconds, or fs = 56e9 and t in nanoseconds, the larger is in SI.
            better = rate if rate.value > 2 * rates[same].value else rates[same]
            rates[same] = replace(better, certain=rate.certain or rates[same].certain)
    return tuple(rates)


def _agree(first: Rate, second: Rate) -> bool:
    """Whether they are equal, but for rounding and an SI prefix."""
    if not (0 < first.value < math.inf and 0 < second.value < math.inf):
        return False
    ratio = math.log(first.value) - math.log(second.value)
    return abs(math.remainder(ratio, math.log(1000))) < SAME_RATE

# SPDX-License-Identifier: GPL-3.0-or-later
"""One stream of samples that can be read in pieces, with what its file says about it."""

import math
import re
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any

import numpy as np

Place = tuple[str, ...]  # the structs, cells or groups around a variable, and then its own name

RMS_SAMPLES = 100_000
# No instrument's volts or codes lie outside this range, but floats with misplaced bytes do.
MEASURABLE = (1e-25, 1e19)
GLANCES, GLANCE_SAMPLES = 8, 1024


@dataclass(frozen=True)
class Rate:
    """A sample rate, and the variable or field that states it."""

    source: str
    value: float
    certain: bool = True  # False for one that may well belong to something else

    def __str__(self) -> str:
        return f"{self.value:g} ({self.source})"


@dataclass(frozen=True)
class Channel:
    name: str
    array: str  # the variable that it is part of
    length: int
    dtype: np.dtype
    read: Callable[[int, int], np.ndarray]  # from, to
    rates: tuple[Rate, ...] = ()  # all that could apply
    start: float | None = None  # the time of the first sample, in seconds
    boundaries: tuple[int, ...] = ()  # the first sample of each segment but the first
    is_part: bool = False  # whether the file says that it is the I or the Q of a complex signal

    @property
    def is_complex(self) -> bool:
        return self.dtype.kind == "c"

    @property
    def sample_rate(self) -> float | None:
        """None unless the file leaves no doubt."""
        return self.rates[0].value if len(self.rates) == 1 and self.rates[0].certain else None

    def opening_rms(self) -> float:
        with np.errstate(all="ignore"):
            values = self.read(0, min(self.length, RMS_SAMPLES)).astype(complex)
            return float(np.sqrt(np.mean(np.abs(values) ** 2)))

    def excerpts(self, count: int, size: int) -> np.ndarray:
        """Up to `count` rows of consecutive samples, spread evenly and without overlap."""
        size = min(size, self.length)
        starts = np.linspace(0, self.length - size, min(count, self.length // max(size, 1)))
        return np.array([self.read(int(start), int(start) + size) for start in starts])

    def doubts(self) -> list[str]:
        """A sentence if it has values that no instrument could have measured."""
        with np.errstate(all="ignore"):
            sizes = np.abs(self.excerpts(GLANCES, GLANCE_SAMPLES)).astype(float)
        sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
        if not sizes.size or MEASURABLE[0] < np.median(sizes) <= sizes.max() < MEASURABLE[1]:
            return []
        return [
            f"{self.name} has values from {sizes.min():.1e} to {sizes.max():.1e}, which no "
            "instrument measures: its number type or byte order is probably another one."
        ]

    def timed(self, interval: float, start: float | None = None) -> "Channel":
        """With the time base of an instrument's header, in seconds."""
        if not 0 < interval < np.inf:
            raise EOFError(f"its header gives {interval:g} s between samples")
        rates = (Rate("the header", rate_of(interval)),)
        return replace(self, rates=rates, start=start if np.isfinite(start or 0) else None)

    def at_rate(self, source: str, rate: float) -> "Channel":
        """With the sample rate of a header, unless that leaves it open."""
        return replace(self, rates=(Rate(source, rate),) if 0 < rate < np.inf else ())

    def scaled(self, gain: float, offset: float = 0.0) -> "Channel":
        """In volts, from an instrument's codes."""
        if not (0 < abs(gain) < 1e30 and abs(offset) < 1e30):
            raise EOFError(f"{self.name} has {gain:g} V a code, from {offset:g} V")

        def read(start: int, stop: int) -> np.ndarray:
            return self.read(start, stop) * np.float32(gain) + np.float32(offset)

        return replace(self, read=read)

    def centred(self) -> "Channel":
        """From unsigned codes, whose zero is the middle of the converter's range.

        The converter may have fewer bits than the number type, so the codes' mean tells how many.
        """
        mean = float(self.excerpts(GLANCES, GLANCE_SAMPLES).real.mean())
        middle = (2 ** round(math.log2(2 * mean + 1)) - 1) / 2
        zero = complex(middle, middle) if self.is_complex else middle
        return replace(self, read=lambda start, stop: self.read(start, stop) - zero)

    def cut(self, first: int, length: int) -> "Channel":
        def read(start: int, stop: int) -> np.ndarray:
            return self.read(first + start, first + min(stop, length))

        inside = tuple(at - first for at in self.boundaries if first < at < first + length)
        return replace(self, length=length, read=read, boundaries=inside)


def rate_of(interval: float) -> float:
    """Without the digits that come from rounding an interval, even to single precision."""
    single = float(np.float32(min(interval, 1e30))) == interval
    return float(f"{1 / interval:.{7 if single else 9}g}")


def lane_of(name: str, array: str, values: Any, axis: int = 0, index: int = 0) -> Channel:
    """One channel along an axis of something that has a shape and takes slices."""
    shape = tuple(values.shape)
    others = np.unravel_index(index, (*shape[:axis], 1, *shape[axis + 1 :]))
    before, after = tuple(map(int, others[:axis])), tuple(map(int, others[axis + 1 :]))

    def read(start: int, stop: int) -> np.ndarray:
        piece = np.asarray(values[(*before, slice(start, stop), *after)])
        return piece.astype(np.uint8) if piece.dtype.kind == "b" else piece

    dtype = np.dtype(np.uint8 if values.dtype.kind == "b" else values.dtype)
    return Channel(name, array, shape[axis], dtype, read)


def paired(in_phase: Channel, quadrature: Channel) -> Channel:
    """Two real channels as one complex channel, named as the first."""

    def read(start: int, stop: int) -> np.ndarray:
        real = in_phase.read(start, stop)
        values = np.empty(real.size, np.complex64)
        values.real, values.imag = real, quadrature.read(start, stop)
        return values

    return replace(in_phase, dtype=np.dtype(np.complex64), read=read)


def dealt(stream: Channel, count: int) -> list[Channel]:
    """The channels whose samples take turns in one stream."""
    length = stream.length // count

    def lane(index: int) -> Channel:
        def read(start: int, stop: int) -> np.ndarray:
            return stream.read(start * count, min(stop, length) * count)[index::count]

        return Channel(f"{stream.array}[{index}]", stream.array, length, stream.dtype, read)

    return list(map(lane, range(count)))


def channels_of(name: str, records: Sequence[Any], is_complex: bool) -> list[Channel]:
    """From records of samples x values, end to end. Complex ones have I and Q side by side."""
    lanes = [
        joined([lane_of(name, name, record, 0, index) for record in records])
        for index in range(records[0].shape[1])
    ]
    channels = list(map(paired, lanes[::2], lanes[1::2])) if is_complex else lanes
    return [replace(channel, name=f"{name}[{index}]") for index, channel in enumerate(channels)]


def joined(segments: Sequence[Channel]) -> Channel:
    """Records end to end, named and timed as the first."""
    if len(segments) == 1:
        return segments[0]
    *starts, length = accumulate((segment.length for segment in segments), initial=0)

    def read(start: int, stop: int) -> np.ndarray:
        touched = range(bisect_right(starts, start) - 1, bisect_right(starts, max(stop - 1, start)))
        return np.concatenate(
            [segments[k].read(max(start - starts[k], 0), stop - starts[k]) for k in touched]
        )

    return replace(segments[0], length=length, read=read, boundaries=tuple(starts[1:]))


def numbers_in(name: str) -> list[int]:
    """A key that sorts CH2 before CH10."""
    return [int(number) for number in re.findall(r"\d{1,18}", name)]

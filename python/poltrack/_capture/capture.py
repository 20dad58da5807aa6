# SPDX-License-Identifier: GPL-3.0-or-later
"""The channels of a signal, on one time base."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .. import _native
from . import DAMAGE
from .channel import Channel, Rate

SAME_RATE = 1e-5  # relative; intervals are stored in single precision at worst
NOTABLE_RATE_CHANGE = 1e-4  # relative; a smaller one is the user's rounding
NOTABLE_DELAY = 0.05  # samples


@dataclass(frozen=True)
class Capture:
    """One or two polarizations, each a complex channel, a real one, or a pair of I and Q."""

    channels: tuple[Channel, ...]
    sample_rate: float | None = None
    boundaries: tuple[int, ...] = ()  # the first sample of each declared segment but the first
    warnings: tuple[str, ...] = ()  # sentences on what reading changed or left out
    possible_rates: tuple[Rate, ...] = ()  # where the file leaves the sample rate in doubt
    variables: dict[str, float] = field(default_factory=dict)  # the files' named numbers
    on_a_carrier: bool = False  # whether two real channels are X and Y, and not I and Q
    first_sample: int = 0  # its index in the capture that this one was cut from

    @property
    def polarizations(self) -> int:
        are_parts = not (self.channels[0].is_complex or self.on_a_carrier)
        return (len(self.channels) + 1) // 2 if are_parts else len(self.channels)

    @property
    def is_real(self) -> bool:
        """Whether each polarization is one real channel, whose signal must lie on a carrier."""
        return len(self.channels) == self.polarizations and not self.channels[0].is_complex

    @property
    def may_be_unusable(self) -> bool:
        """Only floats can be NaN, or mark an overrange."""
        return any(channel.dtype.kind in "fc" for channel in self.channels)

    @property
    def length(self) -> int:
        return self.channels[0].length

    def require_sample_rate(self, given: float | None) -> float:
        """The user's rate, or else the file's; without either, the question to the user."""
        if given is not None:
            if self.sample_rate and abs(given / self.sample_rate - 1) > NOTABLE_RATE_CHANGE:
                print(
                    f"poltrack: using --sample-rate, although the file says {self.sample_rate:g}",
                    file=sys.stderr,
                )
            return given
        if self.sample_rate:
            return self.sample_rate
        names = ", ".join(channel.name for channel in self.channels)
        if self.possible_rates:
            rates = " or ".join(map(str, self.possible_rates))
            raise ValueError(f"is the sample rate of {names} {rates}? Give --sample-rate")
        raise ValueError(f"the file states no sample rate for {names}; give --sample-rate")

    def cut(self, first: int, length: int) -> "Capture":
        return replace(
            self,
            channels=tuple(channel.cut(first, length) for channel in self.channels),
            boundaries=tuple(at - first for at in self.boundaries if first < at < first + length),
            first_sample=self.first_sample + first,
        )

    def read(self, start: int, stop: int, spent: np.ndarray | None = None) -> np.ndarray:
        """A row of complex64 for each polarization.

        `spent` is an earlier result that may be overwritten, since new memory is slow to get.
        """
        count = max(min(stop, self.length) - start, 0)
        shape = (self.polarizations, count)
        samples = np.empty(shape, np.complex64) if spent is None or spent.shape != shape else spent
        try:
            values = [channel.read(start, start + count) for channel in self.channels]
            if len(values) > len(samples):
                for row, *parts in zip(samples, values[::2], values[1::2], strict=True):
                    in_phase, quadrature = _as_codes(*parts)
                    _native.pair_channels(in_phase, quadrature, row)
            else:
                for row, channel in zip(samples, values, strict=True):
                    row[:] = channel
        except DAMAGE as error:
            raise ValueError(f"the capture is damaged after sample {start} ({error})") from None
        return samples


def _as_codes(*parts: np.ndarray) -> list[np.ndarray]:
    """In one of the number types that are paired quickly."""
    common = np.result_type(*parts)
    dtype = common if common in (np.int8, np.int16) else np.float32
    return [np.ascontiguousarray(part, dtype) for part in parts]


def aligned(channels: Sequence[Channel], warnings: Sequence[str] = ()) -> Capture:
    """The samples that the channels have in common, by their start times if they have any."""
    warnings = list(warnings)
    rate, possible = _common_rate(channels)
    starts = [channel.start for channel in channels if channel.start is not None]
    leads = np.zeros(len(channels))
    if rate and len(starts) == len(channels):
        leads = (max(starts) - np.array(starts)) * rate
    if not leads.max() < min(channel.length for channel in channels) / 2:
        listing = ", ".join(f"{channel.name} at {channel.start:g} s" for channel in channels)
        raise ValueError(f"the channels are not of one acquisition: they start {listing}")
    firsts = [round(lead) for lead in leads]
    length = min(channel.length - first for channel, first in zip(channels, firsts, strict=True))

    if any(channel.length != length for channel in channels):
        spans = ", ".join(
            f"{first:,} to {first + length:,} of the {channel.length:,} of {channel.name}"
            for channel, first in zip(channels, firsts, strict=True)
        )
        warnings.append(
            f"The channels differ in {'start' if any(firsts) else 'length'}. "
            f"Only the samples that they share were used: {spans}."
        )
        channels = [c.cut(first, length) for c, first in zip(channels, firsts, strict=True)]
    if np.ptp(leads - firsts) > NOTABLE_DELAY:
        warnings.append(
            f"The channels' start times are {np.ptp(leads - firsts):.2f} samples from lying on one "
            "grid, which shows as skew."
        )
    # Where the channels were shifted, the break in the latest of them ends a segment.
    marked = [channel for channel in channels if channel.boundaries]
    boundaries = max((channel.boundaries for channel in marked), default=())
    if len({len(channel.boundaries) for channel in marked}) > 1:
        boundaries = tuple(sorted({at for channel in marked for at in channel.boundaries}))
    return Capture(tuple(channels), rate, boundaries, tuple(warnings), possible)


def _common_rate(channels: Sequence[Channel]) -> tuple[float | None, tuple[Rate, ...]]:
    """The sample rate, or else those that it could be."""
    known = {channel.name: rate for channel in channels if (rate := channel.sample_rate)}
    if known and max(known.values()) > (1 + SAME_RATE) * min(known.values()):
        listing = ", ".join(f"{name} {rate:g}" for name, rate in known.items())
        raise ValueError(f"the channels have different sample rates: {listing}")
    if known:
        return next(iter(known.values())), ()
    return None, tuple(dict.fromkeys(rate for channel in channels for rate in channel.rates))

# SPDX-License-Identifier: GPL-3.0-or-later
"""Symbol rate, dispersion and roll-off from the cyclic spectrum, whatever the format.

The two edges of a linearly modulated band, one symbol rate apart, carry the same data. Their
cross-ambiguity function peaks at the symbol rate, and at the delay that dispersion puts between
them. Their correlation against frequency is half a cosine, as wide as the roll-off.

Frequencies are in cycles a sample, and times in samples.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .spectrum import Band, Spectrum

# An edge is cut out this wide, in symbol rates: for steep edges, and for all others.
NARROW, WIDE = 1 / 24, 1 / 4
# The symbol rate over the band's width is near 1 for root-raised-cosine pulses, above it behind a
# narrow filter, and below it for return-to-zero pulses. A wide cut reaches 15 % to either side.
OTHER_RATIOS = (1.3, 0.77, 1.7, 0.6, 0.46, 2.2)
SEARCH_LENGTH = 4096  # samples of an edge, which is sampled at twice its width
# Noise gives a gamma distribution of shape 4, which exceeds this once in 1e12 cells.
DETECTION_THRESHOLD = 38
SHORT_REACH = 1 / 25  # of the greatest delay: most captures need no more, and it is searched first
MANY_LAGS = 200
TONE_LIMIT = 2.5  # standard deviations at which a bin is clipped, since two tones correlate too
TAPER = 0.01  # the share of the samples at either end that is faded
DYNAMIC_RANGE = 1e-3  # what is weaker than this share of the peak is not amplified further
SHAPE_BINS = 768  # to a symbol rate
ROLLOFFS = np.geomspace(0.01, 1, 49)
USUAL_ROLLOFF = 0.1
PATTERN_SYMBOLS = (24, 1400)  # the lengths at which a pattern counts as short
ECHO_LEVEL = 0.7  # a pattern repeats its peak, so the nearest one above this share is taken


@dataclass(frozen=True)
class Clock:
    rate: float
    centre: float
    rolloff: float
    delay: float  # of the upper edge after the lower
    delay_error: float  # one standard deviation
    strength: float  # the power of the correlation over that of its noise; 0 for a guess


def smooth_length(length: int) -> int:
    """The longest transform up to this length that is fast."""
    return max(odd << (length // odd).bit_length() - 1 for odd in (1, 3, 5, 9, 15) if odd <= length)


class ClockSearch:
    """`reach` gives the greatest delay between the edges at a symbol rate."""

    def __init__(
        self, samples: np.ndarray, spectrum: Spectrum, reach: Callable[[float], float]
    ) -> None:
        self._size = smooth_length(samples.shape[1])
        # Abrupt ends would correlate at every frequency.
        ends = np.minimum(np.arange(self._size), np.arange(self._size)[::-1])
        self._samples = samples[:, : self._size] * np.minimum(ends / (TAPER * self._size), 1)
        self._found: list[float] = []
        self._reach, self._flat = reach, spectrum.is_flat()
        self._bins = np.fft.fft(self._samples)
        level = np.maximum(spectrum.level, DYNAMIC_RANGE * spectrum.level.max() + 1e-300)
        frequencies = np.fft.fftfreq(self._size, 1)
        self._level = np.interp(frequencies, spectrum.frequencies, level, period=1)
        self._level *= self._size / np.sum(np.hanning(len(level)) ** 2)
        # Where noise prevails, a bin counts for less.
        share = np.maximum(1 - spectrum.floor / level, 0.05)
        self._weight = np.sqrt(
            np.interp(frequencies, spectrum.frequencies, share, period=1) / self._level
        )

    def candidates(self, bands: list[Band], rate: float | None = None) -> Iterator[Clock]:
        """The likeliest first. A `rate` that is given need only be right to a thousandth."""
        if rate is None:
            yield from self._from_pattern(bands[-1])
        usual = [(band.centre, rate or band.width, cut) for band in bands for cut in (NARROW, WIDE)]
        others = [
            [(band.centre, ratio * band.width, WIDE) for band in bands]
            for ratio in (OTHER_RATIOS if rate is None else ())
        ]
        # Long fibres carry steep pulses, so the costly search is for the nearest ratios alone.
        rounds = [(usual, SHORT_REACH)]
        if not self._flat:
            rounds += [(searches, SHORT_REACH) for searches in others[:2]] + [(usual, 1.0)]
            rounds += [(searches, SHORT_REACH) for searches in others[2:]]
            rounds += [(searches, 1.0) for searches in others[:1]]
        for searches, share in rounds:
            found = [self._search(*search, share, exact=rate is not None) for search in searches]
            # Short pulses have a second harmonic, which is found first.
            found += [
                self._search(clock.centre, clock.rate / 2, WIDE, share, exact=True)
                for clock in found
                if clock and clock.rolloff > 0.4 and rate is None
            ]
            yield from sorted(filter(None, found), key=lambda clock: -clock.strength)

    def _from_pattern(self, band: Band) -> Iterator[Clock]:
        """A short pattern has a line spectrum, in which any two lines correlate.

        Its period gives the rate instead, if it has 2^n - 1 or 2^n symbols, as most have.
        """
        power = _energy(self._bins * self._weight)
        echoes = np.abs(np.fft.ifft(power)) ** 2
        shortest, longest = (int(symbols / band.width) for symbols in PATTERN_SYMBOLS)
        sought = echoes[shortest : min(longest, self._size // 8)]
        strong = np.flatnonzero(sought > echoes[0] / 4)
        # Tones correlate at most lags, and a pattern only at its period.
        if not strong.size or np.median(sought) > echoes[0] / 40:
            return
        period, count = float(shortest + strong[0]), 1
        while 2 * count * period < self._size / 4 and count <= 64:
            place = round(count * period)
            period = (place + _nearest_peak(np.roll(echoes, -place), int(2 / band.width))) / count
            count *= 2
        length = 2 ** round(np.log2(period * band.width))
        for symbols in (length - 1, length):
            if symbols < 0.995 * period:
                yield Clock(symbols / period, band.centre, USUAL_ROLLOFF, 0.0, 0.0, 0.0)

    def _cut(self, bins: np.ndarray, first: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Some bins with their tones clipped, and their indices."""
        indices = np.arange(first, first + count) % self._size
        values = bins[:, indices]
        limit = TONE_LIMIT * np.sqrt(self._level[indices] / len(bins))
        return values * (limit / np.maximum(np.abs(values), limit)), indices

    def _edge(self, first: int, count: int) -> np.ndarray:
        """As a time series, white across frequency and between the inputs."""
        values, indices = self._cut(self._bins, first, count)
        series = np.fft.ifft(values * self._weight[indices], 2 * count)
        powers, axes = np.linalg.eigh(series @ series.conj().T / series.shape[1])
        return np.asarray(
            (axes / np.sqrt(powers + 1e-3 * powers[-1] + 1e-300)).conj().T @ series, np.complex64
        )

    def _search(
        self, centre: float, rate: float, cut: float, share: float, exact: bool
    ) -> Clock | None:
        rate = min(rate, 1.0 if exact else 0.95)
        count = int(cut * rate * self._size)
        if count < 32:
            return None
        count = smooth_length(count)
        firsts = [round((centre + side * rate / 2) * self._size - count / 2) for side in (1, -1)]
        upper, lower = (self._edge(first, count) for first in firsts)
        spacing = (firsts[0] - firsts[1]) / self._size
        step = self._size / (2 * count)  # samples of the capture to one of an edge
        reach = min(int(self._reach(rate) / step), count // 2)

        length = min(SEARCH_LENGTH, 2 * count)
        offsets = np.fft.fftfreq(length, step)
        allowed = np.abs(spacing + offsets - rate) < 1e-3 * rate + offsets[1] if exact else True
        lags = 2 * np.arange(-(int(share * reach) // 2) - 1, int(share * reach) // 2 + 2)
        power = _ambiguity(upper, lower, lags, length) * allowed
        lag, peak = np.unravel_index(power.argmax(), power.shape)
        if power[lag, peak] < DETECTION_THRESHOLD:
            return None

        # The whole length of the edges gives the rate, and that rate the delay.
        products = np.roll(upper, -lags[lag], axis=1)[:, None] * lower.conj()
        fine = np.fft.fftfreq(8 * count, step)
        near = np.abs(fine - offsets[peak]) <= offsets[1]
        offset = fine[(_energy(np.fft.fft(products, 8 * count)) * near).argmax()]
        rate = float(spacing + offset)
        if not 0 < rate < 0.995 or any(abs(rate / other - 1) < 2e-4 for other in self._found):
            return None
        upper = upper * np.exp(-2j * np.pi * offset * step * np.arange(2 * count))
        delays = _energy(np.fft.ifft(np.fft.fft(upper)[:, None] * np.fft.fft(lower).conj()))
        clock = self._fit(rate, centre, _nearest_peak(delays, reach + 2) * step)
        if clock.strength < DETECTION_THRESHOLD:
            return None
        self._found.append(rate)
        return clock

    def _fit(self, rate: float, centre: float, delay: float) -> Clock:
        """Weighted least squares on the cyclic spectrum, for its shape and its slope in turn."""
        whole = round(rate * self._size)
        rest = np.exp(-2j * np.pi * (rate - whole / self._size) * np.arange(self._size))
        count = min(SHAPE_BINS, smooth_length(whole))
        group = whole // count
        first = round((centre - rate / 2) * self._size - count * group / 2)
        lower, low = self._cut(self._bins, first, count * group)
        upper, high = self._cut(np.fft.fft(self._samples * rest), first + whole, count * group)
        weights = 1 / (self._level[low] * self._level[high])
        ramp = np.exp(2j * np.pi * np.arange(count * group) * delay / self._size)
        products = (upper[:, None] * (lower.conj() * weights * ramp)).reshape(-1, count, group)
        cyclic, weights = products.sum(axis=2), weights.reshape(count, group).sum(axis=1)

        spacing = group / self._size
        distances = np.fft.fftfreq(2 * count, 1 / (2 * count)) * spacing / rate
        shapes = np.cos(np.pi * np.minimum(np.abs(distances) / ROLLOFFS[:, None], 0.5))
        norms = np.fft.irfft(np.fft.rfft(shapes**2) * np.fft.rfft(weights, 2 * count))[:, :count]
        transforms = np.fft.fft(shapes)
        for _ in range(2):
            sums = np.fft.ifft(np.fft.fft(cyclic, 2 * count)[:, None] * transforms)[..., :count]
            fits = _energy(sums) / np.maximum(norms, 1e-9 * norms.max())
            shape, middle = np.unravel_index(fits.argmax(), fits.shape)
            window = np.roll(shapes[shape], middle)[:count]
            lag = _nearest_peak(_energy(np.fft.ifft(cyclic * window, 16 * count)), 8 * count)
            delay += lag / (16 * count * spacing)
            cyclic = cyclic * np.exp(2j * np.pi * np.arange(count) * lag / (16 * count))

        strength = float(fits.max()) * len(lower) ** 2
        rolloff = float(ROLLOFFS[shape])
        # The Cramer-Rao bound, for half a cosine whose root-mean-square width is a quarter.
        error = 1 / (2 * np.pi * rolloff * rate / 4 * np.sqrt(2 * strength))
        centre = (first + (middle + 0.5) * group) / self._size + rate / 2
        return Clock(rate, float(centre), rolloff, float(delay), float(error), strength)


def _energy(values: np.ndarray) -> np.ndarray:
    """Summed over the pairs of inputs, which is the same for any rotation of the fibre."""
    if values.ndim == 3 and values.shape[0] == values.shape[1] <= 2:
        values = values.reshape(-1, values.shape[2])
    return np.asarray((values.real**2 + values.imag**2).sum(axis=0))


def _ambiguity(upper: np.ndarray, lower: np.ndarray, lags: np.ndarray, length: int) -> np.ndarray:
    """Lags x frequency offsets, scaled so that noise gives 1 for each pair of inputs."""
    span = np.arange(lags[0], lags[-1] + length)
    delayed = sliding_window_view(upper.take(span, axis=1, mode="wrap"), length, axis=1)
    power = np.zeros((len(lags), length), np.float32)
    # SciPy's transform is four times as fast in single precision, but slow to import.
    fft: Any = import_module("scipy.fft") if len(lags) > MANY_LAGS else np.fft
    factors = lower[:, None, :length].conj()
    for index, lag in enumerate(lags):
        parts = fft.fft(delayed[:, lag - lags[0]] * factors).reshape(-1, length)
        parts = parts.view(parts.real.dtype)
        squares = np.einsum("pk,pk->k", parts, parts)
        power[index] = squares[::2] + squares[1::2]
    # The noise is greatest where the edges overlap in full. The median is blind to the peak.
    parts = np.array_split(power[:: len(lags) // 8 + 1], 16, axis=1)
    noise = max(1e-30, *(float(np.median(part)) for part in parts))
    return np.asarray(power * (len(upper) ** 2 - 0.32) / noise)  # the median of a gamma variable


def _nearest_peak(power: np.ndarray, reach: int) -> float:
    """The signed, interpolated index of the main peak within `reach` of zero."""
    indices = np.arange(-reach, reach + 1)
    before, here, after = (power.take(indices + shift, mode="wrap") for shift in (-1, 0, 1))
    peaks = np.flatnonzero((here >= before) & (here > after) & (here >= ECHO_LEVEL * here.max()))
    if not peaks.size:
        return float(indices[here.argmax()])
    at = peaks[np.abs(indices[peaks]).argmin()]
    curvature = before[at] - 2 * here[at] + after[at]
    return float(indices[at] + (before[at] - after[at]) / (2 * curvature))
